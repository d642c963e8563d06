/*
 * Finds the values of secret keys in a text: in pairs, headers, JSON and XML, through any layers of colour codes and
 * escapes. Its time is linear in the text, so it needs no limit and never gives up. It only reads the caller's names
 * and text, and any thread may call it.
 */
#pragma once

#include "core/base/buffer.h"
#include "core/base/vector.h"

/* A key that ends in one of these names, in any case, is secret. */
struct secret_name {
    struct span folded; /* owned */
    bool is_ascii;
};

typedef VECTOR(struct secret_name) secret_name_list;

void secret_names_add(secret_name_list *names, struct span name);
void secret_names_free(secret_name_list *names);

struct secret_search {
    const secret_name_list *names;
    struct span replacement;
    /* Receives each secret as a part of the text, in order, with the replacement as it has to be written there. */
    void (*found)(void *context, struct span secret, struct span replacement);
    void *context;
};

void secrets_find(const struct secret_search *search, struct span text);
/* Whether the key is a secret one, or names a member of one, as `cookie.sid` does of `cookie`. */
bool secrets_cover_key(const secret_name_list *names, struct span key);
