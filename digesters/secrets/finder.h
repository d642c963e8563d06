/*
 * Finds the values of secret keys in a text: in pairs, headers, JSON and XML, through any layers of colour codes and
 * escapes. Its time is linear in the text, so it needs no limit and never gives up. Any thread may call it.
 */
#pragma once

#include "core/buffer.h"
#include "core/vector.h"

struct secret_search {
    const string_list *names; /* folded to lower case; a key that ends in one of them is secret */
    struct span replacement;
    /* Gets each secret as a part of the text, in order, with the replacement as it has to be written there. */
    void (*found)(void *context, struct span secret, struct span replacement);
    void *context;
};

void secrets_find(const struct secret_search *search, struct span text);
/* Whether the key is a secret one, or names a member of one, as `cookie.sid` does of `cookie`. */
bool secrets_cover_key(const string_list *names, struct span key);
