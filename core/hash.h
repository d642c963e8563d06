/* Hashes and random numbers. */
#pragma once

#include <stdint.h>

#include "core/span.h"

/* XXH3. The same in every process, so it may be stored. */
uint64_t hash_stable(struct span bytes);
/* Keyed afresh in each process, so that a sender cannot aim text at one slot of a table. */
uint64_t hash_keyed(struct span bytes);
uint64_t hash_random(void);
