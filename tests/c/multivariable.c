/* A motor's two current loops in C, through every function of the header. It prints the bits of
 * every command, for comparison with the same calls on the host's twin. */

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "pmsm.h"

#define REQUIRE(condition) \
    if (!(condition)) return __LINE__

static uint32_t bits(float value) {
    uint32_t word;
    memcpy(&word, &value, sizeof word);
    return word;
}

int main(void) {
    const pmsm_inputs low = { .vd = -5.0f, .vq = -9.0f }, high = { .vd = 6.0f, .vq = 8.0f };
    const pmsm_setpoints rate = { .id = 100.0f, .iq = -300.0f };
    pmsm_loop loop;
    pmsm_tuning tuning;
    pmsm_parameters parameters = PMSM_NOMINAL;
    pmsm_outputs current = { 0.0f, 0.0f };
    pmsm_inputs volts, min, max;
    float gamma_opt;

    pmsm_init(&loop);
    parameters.w = NAN;
    REQUIRE(pmsm_retune(&loop, &parameters) == PMSM_NOT_A_NUMBER);
    parameters.w = 1e4f;
    REQUIRE(pmsm_derive(&tuning, &parameters) == PMSM_OUT_OF_RANGE);
    REQUIRE(pmsm_set_limits(&loop, high, low) == PMSM_OUT_OF_RANGE);
    REQUIRE(pmsm_set_length(&loop, -1.0f) == PMSM_OUT_OF_RANGE);

    for (int k = 0; k < 1000; k++) {
        const pmsm_setpoints wanted = { .id = -3.0f, .iq = k % 200 < 100 ? 40.0f : -10.0f };
        parameters.w = 1000.0f - 2.0f * (float)k;
        if (k == 300) {
            pmsm_manual(&loop, high);
            REQUIRE(pmsm_mode(&loop) == PMSM_MANUAL);
        } else if (k == 310) {
            pmsm_automatic(&loop);
        } else if (k == 500) {
            REQUIRE(pmsm_set_limits(&loop, low, high) == PMSM_OK);
        } else if (k == 700) {
            REQUIRE(pmsm_set_length(&loop, 7.0f) == PMSM_OK);
        } else if (k % 20 == 1) {
            REQUIRE(pmsm_retune(&loop, &parameters) == PMSM_OK);
        } else if (k % 20 == 11) {
            REQUIRE(pmsm_derive(&tuning, &parameters) == PMSM_OK);
            pmsm_adopt(&loop, &tuning);
        }
        volts = k < 900 ? pmsm_step(&loop, wanted, current)
                        : pmsm_step_with(&loop, wanted, current, low, rate);
        if (k % 50 == 7) {
            volts.vq *= 0.5f;
            pmsm_applied(&loop, volts);
        }
        current.id += 0.15f * (volts.vd - 0.1f * current.id);
        current.iq += 0.08f * (volts.vq - 0.1f * current.iq);
        printf("%08" PRIx32 " %08" PRIx32 " %" PRId32 "\n", bits(volts.vd), bits(volts.vq),
               pmsm_is_limited(&loop));
    }

    REQUIRE(pmsm_gamma_opt(&gamma_opt, &parameters) == PMSM_OK);
    printf("%08" PRIx32 "\n", bits(gamma_opt));
    pmsm_limits(&loop, &min, &max);
    REQUIRE(min.vd == low.vd && min.vq == low.vq && max.vd == high.vd && max.vq == high.vq);
    REQUIRE(pmsm_length(&loop) == 7.0f);
    REQUIRE(pmsm_faulty_channel(&loop) == PMSM_NO_CHANNEL);
    volts.vd = NAN;
    pmsm_step_with(&loop, rate, current, volts, rate);
    REQUIRE(pmsm_faulty_channel(&loop) == PMSM_INPUT_VD);
    current.iq = NAN;
    for (int k = 0; k < 1000; k++) pmsm_step(&loop, rate, current);
    REQUIRE(pmsm_mode(&loop) == PMSM_FAULT_INVALID);
    REQUIRE(pmsm_faulty_channel(&loop) == PMSM_OUTPUT_IQ);
    return 0;
}
