/* `logyard seal` and `logyard reindex`. Each asks the running agent, or does the work itself if there is none. */
#include "agent/cli/command.h"
#include "agent/cli/write_access.h"

static enum exit_code ask(const struct invocation *invocation, bool reindexes) {
    struct write_access access = { 0 };
    struct error error;
    int status = write_access_open(&access, &invocation->config, false, &error);
    bool is_wrong_call = status == -EINVAL;
    if (status == 0)
        status = write_access_seal(&access, reindexes, &error);
    if (write_access_close(&access, status, &error) < 0)
        return command_fail(is_wrong_call ? EXIT_WRONG_CALL : EXIT_FAILED, &error);
    command_print(reindexes ? SPAN("the index has been rebuilt\n") : SPAN("every chunk is sealed\n"));
    return EXIT_OK;
}

static enum exit_code seal(const struct invocation *invocation) {
    return ask(invocation, false);
}

static enum exit_code reindex(const struct invocation *invocation) {
    return ask(invocation, true);
}

const struct command seal_command = {
    .name = "seal",
    .summary = "Seal the active chunks now",
    .examples = "logyard seal",
    .run = seal,
};

const struct command reindex_command = {
    .name = "reindex",
    .summary = "Rebuild index.sqlite from the chunks",
    .examples = "logyard reindex",
    .run = reindex,
};
