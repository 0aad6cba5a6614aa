/* A position loop around a current loop, each generated from its own design:
 *
 *   loopsmith generate examples/arm.toml --out lib --lang c
 *   loopsmith generate examples/current_loop.toml --out lib --lang c
 *   cc examples/cascade.c -Ilib -Llib -larm -lcurrent_loop
 *
 * It moves a simulated arm by 3 rad, against gravity and with a hot motor, from a weak supply.
 */

#include <stdio.h>

#include "arm.h"
#include "current_loop.h"

#define TORQUE_PER_AMPERE 0.15f /* also volts for each rad/s */
#define WEIGHT 0.5f             /* N m */
#define INERTIA 0.055f          /* kg m^2 */

int main(void) {
    arm_loop position;
    current_loop_loop current;
    current_loop_parameters supply = CURRENT_LOOP_NOMINAL;
    const int ratio = (int)(CURRENT_LOOP_SAMPLE_RATE / ARM_SAMPLE_RATE);
    const float period = 1.0f / CURRENT_LOOP_SAMPLE_RATE;
    float angle = 0, speed = 0, amperes = 0, volts = 0, torque = 0, peak = 0, least, most;
    int sample, starved = 0;

    arm_init(&position);
    current_loop_init(&current);

    /* The current loop's limits are formulas in the supply, so they move with a retune. */
    supply.vbus = 10.0f;
    if (current_loop_retune(&current, &supply) != CURRENT_LOOP_OK) return 1;
    current_loop_limits(&current, &least, &most);

    /* The motor is hot, so it may give 4 N m of its 5. */
    if (arm_set_limits(&position, -4.0f, 4.0f) != ARM_OK) return 1;

    for (sample = 0; sample < 3 * (int)CURRENT_LOOP_SAMPLE_RATE; sample++) {
        if (sample % ratio == 0) {
            /* While the inner loop is at its limit, the outer one is told what it really gets. */
            if (current_loop_is_limited(&current)) {
                arm_applied(&position, TORQUE_PER_AMPERE * amperes);
                starved++;
            }
            /* The arm's weight is known, so the feedback need not find it. */
            torque = arm_step_with(&position, 3.0f, angle, WEIGHT, 0.0f);
        }
        /* The machine, under the voltage that was worked out a sample ago. */
        const float next = current_loop_step(&current, torque / TORQUE_PER_AMPERE, amperes);
        amperes += period * (volts - 0.5f * amperes - TORQUE_PER_AMPERE * speed) / 1e-3f;
        speed += period * (TORQUE_PER_AMPERE * amperes - 0.05f * speed - WEIGHT) / INERTIA;
        angle += period * speed;
        volts = next;
        if (angle > peak) peak = angle;
    }
    printf("limits %g to %g V, starved for %d samples, peak %.3f rad, end %.3f rad\n",
           (double)least, (double)most, starved, (double)peak, (double)angle);
    return 0;
}
