/* A speed loop in C. It prints the bits of every result, for comparison with the same calls in Rust. */

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "dc_motor.h"

#define REQUIRE(condition) \
    if (!(condition)) return __LINE__

static uint32_t bits(float value) {
    uint32_t word;
    memcpy(&word, &value, sizeof word);
    return word;
}

int main(void) {
    dc_motor_loop loop;
    dc_motor_estimator estimator;
    dc_motor_tuning tuning;
    dc_motor_parameters parameters = DC_MOTOR_NOMINAL, best;
    float speed = 0.0f, gamma_opt;

    dc_motor_init(&loop);
    dc_motor_estimator_init(&estimator);
    parameters.r = NAN;
    REQUIRE(dc_motor_retune(&loop, &parameters) == DC_MOTOR_NOT_A_NUMBER);
    parameters.r = 2.0f;
    REQUIRE(dc_motor_estimator_supply(&estimator, &parameters) == DC_MOTOR_OUT_OF_RANGE);
    parameters.r = 1.3f;
    REQUIRE(dc_motor_estimator_supply(&estimator, &parameters) == DC_MOTOR_OK);

    for (int k = 0; k < 6000; k++) {
        dc_motor_estimator_parameters(&estimator, &parameters);
        if (k == 3000) {
            dc_motor_manual(&loop, 2.0f);
            REQUIRE(dc_motor_mode(&loop) == DC_MOTOR_MANUAL);
        } else if (k == 3100) {
            dc_motor_automatic(&loop);
        } else if (k % 100 == 0) {
            REQUIRE(dc_motor_retune(&loop, &parameters) == DC_MOTOR_OK);
        } else if (k % 100 == 50) {
            REQUIRE(dc_motor_derive(&tuning, &parameters) == DC_MOTOR_OK);
            dc_motor_adopt(&loop, &tuning);
        }
        float output = dc_motor_step(&loop, k % 1000 < 500 ? 100.0f : 50.0f, speed);
        dc_motor_estimator_update(&estimator, output, speed);
        dc_motor_estimator_estimate(&estimator, &best);
        speed += 0.025f * (output - 0.03f * speed);
        printf("%08" PRIx32 " %08" PRIx32 "\n", bits(output), bits(best.j));
    }

    dc_motor_estimator_parameters(&estimator, &parameters);
    REQUIRE(dc_motor_gamma_opt(&gamma_opt, &parameters) == DC_MOTOR_OK);
    printf("%08" PRIx32 "\n", bits(gamma_opt));
    for (int k = 0; k < 1000; k++) dc_motor_step(&loop, 0.0f, NAN);
    REQUIRE(dc_motor_mode(&loop) == DC_MOTOR_FAULT_INVALID);
    return 0;
}
