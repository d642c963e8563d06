/* Three agents forward to a fourth while all of them are killed at random. LOGYARD_KILLS says how often. */
#include <stdio.h>
#include <unistd.h>

#include "tests/support/dice.h"
#include "tests/support/mock.h"

#define EDGES 3

Test(fleet, every_tailed_line_arrives_in_order_and_a_repeat_has_the_same_id) {
    const char *wanted = getenv("LOGYARD_KILLS");
    size_t kills = wanted ? strtoul(wanted, NULL, 10) : 40, lines[EDGES] = { 0 };
    struct dice dice = dice_seeded(60);
    int http = free_port(), grpc = free_port(), relp = free_port();
    const char *outputs[EDGES] = { text("type: otlp, " MOCK_URL, http),
                                   text("type: otlp, protocol: grpc, compression: gzip, " MOCK_URL, grpc),
                                   text("type: syslog, relp: \"127.0.0.1:%d\"", relp) };
    struct rig *rigs[EDGES + 1];
    for (size_t i = 0; i < EDGES; i++)
        rigs[i] = rig_configure(
            text("edge%zu", i),
            text("sync_interval: 10ms\ninputs: {app: {type: tail, paths: %zu.log}}\n"
                 "stores: {main: {rotation: {max_records: 2000}, retention: {until: %s}}}\noutputs: {out: {%s, " HASTY
                 "}}",
                 i, i ? "limits" : "forwarded", outputs[i]));
    rigs[EDGES] = rig_configure("central", text("inputs: {otel: {type: otlp, http: \"127.0.0.1:%d\", grpc: "
                                                "\"127.0.0.1:%d\"}, net: {type: syslog, relp: \"127.0.0.1:%d\"}}",
                                                http, grpc, relp));
    for (size_t i = 0; i <= EDGES; i++)
        rig_restart(rigs[i]);
    for (size_t kill = 0; kill < kills; kill++) {
        struct rig *victim = rigs[roll(&dice, 3) ? roll(&dice, EDGES) : EDGES];
        for (size_t step = 0; step < 4; step++) {
            size_t edge = roll(&dice, EDGES), count = 1 + roll(&dice, 1500);
            append_file(text("%zu.log", edge), numbered(text("from%zu ", edge), lines[edge] + 1, lines[edge] + count));
            lines[edge] += count;
            usleep((useconds_t)roll(&dice, 30000));
            if (step == 2)
                rig_kill(victim);
        }
        rig_restart(victim);
    }
    for (size_t i = 0; i < EDGES; i++) {
        rig_await(rigs[EDGES], text("\"from%zu %zu\"", i, lines[i]), 1);
        rig_stop(rigs[i]);
        must("logyard query -c central.yaml -o json from%1$zu | sed -E "
             "'s/.*\"message\":\"([^\"]*)\".*\"(log.record.uid|logyard@32473.ref)\":\"([^\"]*)\".*/\\3 \\1/' |"
             "awk '!seen[$1]++ { print $2, $3 }' | cmp - %1$zu.log",
             i);
    }
    size_t total = lines[0] + lines[1] + lines[2];
    printf("%zu kills, %zu lines: none lost, %zu repeated\n", kills, total, rig_count(rigs[EDGES], "") - total);
    rig_stop(rigs[EDGES]);
}
