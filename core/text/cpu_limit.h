/*
 * A limit on the processor time of a computation that has no way to be told to stop, such as a compiled regex.
 *
 * Each thread that uses this gets a timer on its own processor clock, so waiting for a core costs nothing. The timer's
 * signal, SIGVTALRM, charges a tick to the computation that it interrupts, and jumps out of it at the limit. A quick
 * computation thus makes no system call and reads no clock. The timer stops by itself once the thread does other work.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/*
 * Calls `work`, and adds the time that it takes to `*spent`, in ticks of 10 ms. Returns false if it was abandoned
 * because `*spent` had reached `limit`. `work` may be left at any instruction, so it must take no lock and own nothing.
 */
bool cpu_limit_run(void (*work)(void *context), void *context, int64_t *spent, int64_t limit);

/*
 * Between cpu_limit_hold and cpu_limit_release the work is not abandoned, so it may allocate. Outside of any work they
 * do nothing.
 */
void cpu_limit_hold(void);
void cpu_limit_release(void);
