/* Carries batches from other threads to the loop, which submits them when the budget has room. */
#pragma once

#include "inputs/input.h"

struct mailbox;

struct mailbox *mailbox_new(struct batch_sink *sink);
/* On any thread. False if the mailbox is full; the batch is then still the caller's. */
bool mailbox_offer(struct mailbox *mailbox, struct batch *batch);
/* Off the loop: waits for room. False, and the batch is still the caller's, once the mailbox has been shut. */
bool mailbox_post(struct mailbox *mailbox, struct batch *batch);
void mailbox_shut(struct mailbox *mailbox);
/* Once nothing posts any more: submits what is left, frees the mailbox, and calls the sink's `closed`. */
void mailbox_close(struct mailbox *mailbox);
