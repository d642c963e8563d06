/*
 * Follows docs/tutorial.md as its reader would. Each `sh` block is run, and must print exactly the `text` block that
 * follows it, or nothing if none follows. Only the section "Install" is left out: the build and the scratch directory
 * stand in for it.
 */
#include "tests/support/sockets.h"

#define COMMANDS_FENCE "\n```sh\n"
#define OUTPUT_FENCE "\n```text\n"
#define CLOSING_FENCE "```\n"

static const char *replaced(const char *whole, const char *old, const char *new) {
    const char *done = "";
    for (const char *hit; (hit = strstr(whole, old)); whole = hit + strlen(old))
        done = text("%s%.*s%s", done, (int)(hit - whole), whole, new);
    return text("%s%s", done, whole);
}

/* Returns the page from its second section on, with free ports in place of the two that it names. */
static const char *read_page(void) {
    const char *page = strstr(read_file(SOURCE_DIR "/docs/tutorial.md").data, "\n## Start the agent\n");
    cr_assert(page && strstr(page, ":19428") && strstr(page, ":15514"), "the page's sections or ports have changed");
    int api = free_port(), syslog = free_port();
    while (syslog == api || api == 15514)
        api = free_port();
    return replaced(replaced(page, "19428", text("%d", api)), "15514", text("%d", syslog));
}

/* Returns the contents of the block whose opening fence is at `*place`, and moves `*place` past the block. */
static const char *take_block(const char **place) {
    const char *start = strchr(*place + 1, '\n') + 1, *end = strstr(start, CLOSING_FENCE);
    cr_assert(end, "a block is not closed");
    *place = end + strlen(CLOSING_FENCE);
    return text_of(span_between(start, end));
}

static bool starts_with(const char *whole, const char *prefix) {
    return span_starts_with(span_of(whole), span_of(prefix));
}

/* Commands that only read are repeated until the agent has caught up. All others run once. */
static void check_commands(const char *commands, const char *expected) {
    const char *script = text("{\n%s} 2>&1", commands), *printed;
    bool only_reads =
        starts_with(commands, "logyard query ") || (starts_with(commands, "cat ") && !strchr(commands, '>'));
    if (only_reads) {
        AWAIT(!strcmp(printed = shell("%s", script).out, expected), "%sprints:\n%sbut the page shows:\n%s", commands,
              printed, expected);
    }
    printed = must("%s", script);
    cr_assert_str_eq(printed, expected, "%sprints:\n%sbut the page shows:\n%s", commands, printed, expected);
}

Test(tutorial, every_command_prints_what_the_page_shows) {
    const char *page = read_page();
    size_t outputs = 0;
    pid_t agent = 0;
    for (const char *place = page; (place = strstr(place, COMMANDS_FENCE));) {
        const char *commands = take_block(&place);
        bool has_output = starts_with(place, OUTPUT_FENCE);
        const char *expected = has_output ? take_block(&place) : "";
        outputs += has_output;
        /* Each block has a shell of its own, so the test keeps the background job in the place of the reader's. */
        if (span_ends_with(span_of(commands), SPAN(" &\n"))) {
            agent = spawn("exec %s", replaced(commands, " &\n", ""));
        } else if (strstr(commands, "$!")) {
            cr_assert(agent, "the page stops an agent that it has not started");
            check_commands(replaced(commands, "$!", text("%d", agent)), expected);
            cr_assert_eq(reap(agent, 0), 0);
            agent = 0;
        } else {
            check_commands(commands, expected);
        }
    }
    cr_assert(!agent, "the page leaves the agent running");
    cr_assert_gt(outputs, 10);
    cr_assert_eq(outputs, count_of(page, OUTPUT_FENCE), "an output on the page follows no commands");
}
