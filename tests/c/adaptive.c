/* A speed loop that adapts, run whole and also split. It prints the bits of every result, for
 * comparison with the same calls in Rust. */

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
    dc_motor_adaptive whole;
    dc_motor_adaptive_loop loop;
    dc_motor_learner learner;
    dc_motor_evidence evidence;
    dc_motor_advice advice;
    const dc_motor_parameters nominal = DC_MOTOR_NOMINAL, saved = {6e-5f, 1.3f}, erased = {NAN, NAN};
    float speed = 0.0f;
    int learning = 0;

    dc_motor_adaptive_init(&whole);
    REQUIRE(dc_motor_adaptive_restore(&whole, &erased) == DC_MOTOR_NOT_A_NUMBER);
    REQUIRE(dc_motor_adaptive_restore(&whole, &saved) == DC_MOTOR_OK);
    REQUIRE(dc_motor_adaptive_supply(&whole, &nominal) == DC_MOTOR_OK);
    REQUIRE(dc_motor_adaptive_set_limits(&whole, -20.0f, 20.0f) == DC_MOTOR_OK);
    REQUIRE(dc_motor_adaptive_uncertainty(&whole).j > 1e-4f);
    dc_motor_adaptive_split(&whole, &loop, &learner);
    dc_motor_adaptive_probe(&whole, 5.0f);
    dc_motor_adaptive_loop_probe(&loop, 5.0f);
    REQUIRE(dc_motor_adaptive_is_probing(&whole));

    for (int k = 0; k < 12000; k++) {
        float output = dc_motor_adaptive_step(&whole, 50.0f, speed);
        REQUIRE(dc_motor_adaptive_loop_step(&loop, 50.0f, speed) == output);
        if (dc_motor_adaptive_loop_evidence(&loop, &evidence)) dc_motor_learner_learn(&learner, &evidence);
        if (dc_motor_learner_advise(&learner, &advice)) dc_motor_adaptive_loop_follow(&loop, &advice);
        learning += dc_motor_learner_is_learning(&learner);
        speed += 0.025f * (output - 0.03f * speed);
        printf("%08" PRIx32 " %08" PRIx32 "\n", bits(output), bits(dc_motor_adaptive_estimate(&whole).j));
    }

    REQUIRE(learning > 1000 && !dc_motor_adaptive_has_fallen_back(&whole));
    REQUIRE(dc_motor_learner_uncertainty(&learner).j < 2e-5f);
    REQUIRE(dc_motor_learner_parameters(&learner).j == dc_motor_adaptive_estimate(&whole).j);
    dc_motor_adaptive_manual(&whole, 2.0f);
    REQUIRE(dc_motor_adaptive_step_with(&whole, 0.0f, speed, 1.0f, 0.0f) == 2.0f);
    dc_motor_adaptive_automatic(&whole);
    for (int k = 0; k < 1000; k++) dc_motor_adaptive_step(&whole, 0.0f, NAN);
    REQUIRE(dc_motor_adaptive_mode(&whole) == DC_MOTOR_FAULT_INVALID);
    return 0;
}
