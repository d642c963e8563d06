/* The settings of a journal input. The agent's configuration owns them, and the journal thread only reads them. */
#pragma once

#include "core/base/vector.h"

/* What `namespaces` calls the journal of the units that have no LogNamespace=. */
#define JOURNAL_DEFAULT_NAMESPACE "default"

struct journal_config {
    char *directory;
    string_list matches, namespaces;
    int starts_at_end;
};
