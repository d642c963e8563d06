/*
 * A mailbox carries batches from other threads to the loop, which submits them when the memory budget has room. It owns
 * a batch from the moment that it accepts it. An input makes, shuts and closes its mailbox on the loop.
 */
#pragma once

#include "inputs/input.h"

struct mailbox;

struct mailbox *mailbox_new(struct batch_sink *sink);
/*
 * Adds a batch without waiting, on any thread. If the mailbox is full or shut, it returns false and the caller keeps
 * the batch.
 */
bool mailbox_offer(struct mailbox *mailbox, struct batch *batch);
/*
 * Waits for room and adds a batch, on any thread but the loop. Once the mailbox is shut, it returns false and the
 * caller keeps the batch.
 */
bool mailbox_post(struct mailbox *mailbox, struct batch *batch);
/* Makes the mailbox refuse further batches, and wakes a thread that waits in mailbox_post. */
void mailbox_shut(struct mailbox *mailbox);
/* Submits what is left, frees the mailbox, and calls the sink's `closed`. No thread may post any more. */
void mailbox_close(struct mailbox *mailbox);
