/* Runs the motor's adaptive loop, whole and split, and prints the bits of its commands and of its estimate of Lq. */
#include <stdio.h>
#include <string.h>

#include "pmsm_adaptive.h"

static unsigned bits(float value) {
    uint32_t word;
    memcpy(&word, &value, sizeof word);
    return word;
}

int main(void) {
    static pmsm_adaptive_adaptive whole;
    static pmsm_adaptive_adaptive_loop loop;
    static pmsm_adaptive_learner learner;
    static pmsm_adaptive_evidence evidence;
    static pmsm_adaptive_advice advice;
    const pmsm_adaptive_parameters still = { 0, 0, 0, 0 };
    const pmsm_adaptive_setpoints setpoints = { 0, 4 }, heights = { 2, 3 };
    pmsm_adaptive_outputs current = { 0, 0 };

    pmsm_adaptive_adaptive_init(&whole);
    if (pmsm_adaptive_adaptive_supply(&whole, &still) != 0) return 1;
    pmsm_adaptive_adaptive_probe(&whole, heights);
    pmsm_adaptive_adaptive_split(&whole, &loop, &learner);
    for (int k = 0; k < 5000; k++) {
        pmsm_adaptive_inputs volts = pmsm_adaptive_adaptive_step(&whole, setpoints, current);
        pmsm_adaptive_inputs split = pmsm_adaptive_adaptive_loop_step(&loop, setpoints, current);
        if (pmsm_adaptive_adaptive_loop_evidence(&loop, &evidence)) pmsm_adaptive_learner_learn(&learner, &evidence);
        if (pmsm_adaptive_learner_advise(&learner, &advice)) pmsm_adaptive_adaptive_loop_follow(&loop, &advice);
        if (split.vd != volts.vd || split.vq != volts.vq) return 2;
        printf("%08x %08x %08x\n", bits(volts.vd), bits(volts.vq), bits(pmsm_adaptive_adaptive_estimate(&whole).lq));
        static pmsm_adaptive_inputs held;
        current.id += 0.2f * (held.vd - 0.1f * current.id);
        current.iq += 0.125f * (held.vq - 0.1f * current.iq);
        held = volts;
    }
    return 0;
}
