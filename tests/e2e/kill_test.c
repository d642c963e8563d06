/* SIGKILL at random moments, while a file is written and rotated and OTLP is sent. LOGYARD_KILLS says how often. */
#include <signal.h>
#include <stdio.h>
#include <unistd.h>

#include "core/base/file.h"
#include "tests/support/dice.h"
#include "tests/support/rig.h"
#include "tests/support/sockets.h"

#define CONFIG                                                                                                        \
    "sync_interval: 20ms\ninputs:\n" TAIL_INPUT("paths: app.log") OTLP_INPUT                                          \
        "stores:\n  all: {rotation: {max_records: 3000}}\n  sevens: {filter: \"*7\", rotation: {max_age: 100ms}}\n  " \
        "rest: {filter: +}\n"

struct story {
    struct rig *rig;
    struct dice dice;
    size_t lines, rotations, requests;
    struct buffer acknowledged; /* a byte for each request */
};

static void write_lines(struct story *story) {
    SCOPED_BUFFER struct buffer lines = { 0 };
    for (size_t count = roll(&story->dice, roll(&story->dice, 20) ? 100 : 10000); count; count--)
        buffer_format(&lines, "line %zu\n", ++story->lines);
    append_bytes("app.log", buffer_span(&lines));
    if (roll(&story->dice, 40) == 0)
        rename("app.log", text("app.log.%zu", ++story->rotations));
}

static void live_briefly(struct story *story) {
    SCOPED_FD int fd = tcp_connect(rig_port(story->rig, "http"));
    for (size_t steps = 1 + roll(&story->dice, 8); steps--;) {
        write_lines(story);
        struct span body = otlp_json(text("request %zu", story->requests++));
        send_text(fd, text("%s%s", http_head("/v1/logs", JSON_HEADER, body.size), body.data));
        usleep((useconds_t)roll(&story->dice, steps ? 20000 : 3000));
        if (!steps)
            rig_kill(story->rig);
        buffer_push(&story->acknowledged, (char)(http_receive(fd).status == 200));
    }
}

static void assert_requests(const struct story *story) {
    size_t next = 0;
    for (struct span found = span_of(rig_query(story->rig, "raw", "request")); next < story->requests; next++) {
        if (span_equal(span_until(found, '\n'), span_of(text("request %zu", next))))
            span_split(&found, '\n');
        else if (story->acknowledged.data[next])
            cr_assert_fail("request %zu was acknowledged and is lost, or the one before it doubled", next);
    }
}

Test(kills, lose_nothing_and_double_nothing) {
    const char *wanted = getenv("LOGYARD_KILLS");
    size_t kills = wanted ? strtoul(wanted, NULL, 10) : 30;
    static struct story story;
    story = (struct story){ .rig = rig_configure("data", CONFIG), .dice = dice_seeded(30) };
    for (size_t kill = 0; kill < kills; kill++) {
        if (kill && roll(&story.dice, 5) == 0) { /* In the middle of recovery. */
            story.rig->pid = spawn("exec logyard run -c data.yaml 2>data.err");
            usleep((useconds_t)roll(&story.dice, 15000));
            rig_kill(story.rig);
        } else {
            rig_restart(story.rig);
            live_briefly(&story);
        }
        write_lines(&story);
    }
    rig_restart(story.rig);
    rig_await(story.rig, "store=all line", story.lines);
    rig_stop(story.rig);
    must("seq -f 'line %%.0f' %zu >expected; found() { logyard query -c data.yaml -o raw \"line $1\"; }\n"
         "found '' | cmp - expected; found store=all | cmp - expected\n"
         "grep '7$' expected >part; found store=sevens | cmp - part; grep -v '7$' expected >part; found store=rest | "
         "cmp - part",
         story.lines);
    assert_requests(&story);
    cr_assert_eq(rig_command(story.rig, "verify").code, 0);
    printf("%zu kills, %zu lines, %zu rotations, %zu requests: none lost or doubled\n", kills, story.lines,
           story.rotations, story.requests);
}
