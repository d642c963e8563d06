#include "inputs/syslog/framer.h"
#include "inputs/syslog/parser.h"
#include "tests/support/scratch.h"

#define NOW (1797724800 * SECOND)

Test(syslog_parser, finds_host_app_pid_and_text) {
    static const char *const cases[][2] = {
        { "<34>1 2026-10-11T22:14:15.003Z box su 77 ID47 - failed", "timed|box|su|77|failed" },
        { "<34>1 2026-10-11T22:14:15Z box app web.1 - State changed", "timed|box|app|web.1|State changed" },
        { "<34>1 not-a-time box app 1 - - text", "|box|app|1|text" },
        { "<34>1 2026-10-11T22:14:15Z box app - - [a b=\"unclosed text", "timed|box|app||[a b=\"unclosed text" },
        { "<34>1 2026-10-11T22:14:15Z box app: some longer text here", "timed|box|app||some longer text here" },
        { "<34>1 apple was eaten by the cat", "||||1 apple was eaten by the cat" },
        { "<13>Oct 11 22:14:15 box postfix/smtpd[12]: hello", "timed|box|postfix/smtpd|12|hello" },
        { "<13>Oct 11 22:14:15 box sshd(pam_unix)[12]:hello", "timed|box|sshd(pam_unix)|12|hello" },
        { "<13> Oct  1 22:14:15 kernel: oops", "timed||kernel||oops" },
        { "<13>Oct 11 22:14:15 box http://x failed", "timed|box|||http://x failed" },
        { "<13>Oct 11 22:14:15 a=1 b=2", "timed||||a=1 b=2" },
        { "<13>Oct 11 22:14:15 box {\"a\": 1}", "timed|box|||{\"a\": 1}" },
        { "<166>Dec 19 2026 12:45:10 fw1 : %ASA-6-1: x", "timed|fw1|||%ASA-6-1: x" },
        { "<189>5: rt1: .Dec 19 10:02:55.1 IST: %SYS-5-X: y", "timed|rt1|||%SYS-5-X: y" },
        { "<14>myapp[3]: up", "||myapp|3|up" },
        { "<14>box myapp[3]: up", "|box|myapp|3|up" },
        { "<14>myapp: 2026-10-11 22:14:15 up", "||myapp||2026-10-11 22:14:15 up" },
        { "<11>error: disk", "||||error: disk" },
        { "<11>Note: disk", "||||Note: disk" },
        { "<999>x", "||||<999>x" },
        { "2026-10-11 22:14:15 INFO plain line", "||||2026-10-11 22:14:15 INFO plain line" },
        { "<13>", "||||" },
        { "<", "||||<" },
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct syslog_message m = syslog_parse(span_of(cases[i][0]), &(struct time_context){ NULL, NOW }, false);
        const char *found = text("%s|%.*s|%.*s|%.*s|%.*s", m.time == TIME_UNKNOWN ? "" : "timed", SPAN_FORMAT(m.host),
                                 SPAN_FORMAT(m.app), SPAN_FORMAT(m.pid), SPAN_FORMAT(m.text));
        cr_expect_str_eq(found, cases[i][1], "%s gave %s", cases[i][0], found);
    }
}

static void collect(void *context, struct span frame, bool truncated) {
    for (size_t i = 0; i < frame.size; i++)
        buffer_push(context, (char)(frame.data[i] ? frame.data[i] : '0'));
    buffer_append(context, truncated ? SPAN("~|") : SPAN("|"));
}

/* The frames must not depend on where reads end. */
static void check_frames(enum syslog_framing framing, struct span stream, const char *expected) {
    for (size_t piece = 1; piece <= stream.size; piece++) {
        SCOPED_BUFFER struct buffer frames = { 0 };
        struct syslog_framer framer = { .framing = framing, .max_size = 16, .emit = collect, .context = &frames };
        for (struct span rest = stream; rest.size; rest = span_skip(rest, piece)) {
            syslog_framer_feed(&framer, span_first(rest, piece));
            cr_assert_leq(framer.carry.size, 32);
        }
        syslog_framer_flush(&framer);
        cr_assert_str_eq(buffer_string(&frames), expected, "in pieces of %zu: %s", piece, frames.data);
    }
}

Test(syslog_framer, counted_and_line_frames_mix) {
    check_frames(FRAMING_AUTO, SPAN("<1>a\n6 <2>b\nc<3>d\r\n\n4 <4>e\n"), "<1>a|<2>b\nc|<3>d|<4>e|");
}

Test(syslog_framer, the_framing_can_be_pinned) {
    check_frames(FRAMING_LINES, SPAN("3 <1>a\n"), "3 <1>a|");
    check_frames(FRAMING_COUNTED, SPAN("2 ab3 c\nd"), "ab|c\nd|");
}

Test(syslog_framer, a_leading_number_is_not_always_a_count) {
    check_frames(FRAMING_AUTO, SPAN("12 apples\n2026-12-19\n0 <1>\n77\n99999999999 <1>\n5"),
                 "12 apples|2026-12-19|0 <1>|77|99999999999 <1>|5|");
}

Test(syslog_framer, a_nul_ends_a_frame_only_before_another) {
    check_frames(FRAMING_AUTO, SPAN("<1>a\0<12>b\0c\0<x\0\n5 <3>\0d<4>e\0"), "<1>a|<12>b0c0<x|<3>0d|<4>e|");
}

Test(syslog_framer, the_rest_of_a_broken_line_is_a_record_of_its_own) {
    check_frames(FRAMING_AUTO, SPAN("<1>a\n  more\n<2>b\n"), "<1>a|  more|<2>b|");
}

Test(syslog_framer, the_last_frame_needs_no_end) {
    check_frames(FRAMING_AUTO, SPAN("<1>a\n<2>b"), "<1>a|<2>b|");
    check_frames(FRAMING_AUTO, SPAN("9 <1>ab"), "<1>ab~|");
}

Test(syslog_framer, an_oversize_frame_is_cut_and_skipped_exactly) {
    check_frames(FRAMING_AUTO, SPAN("<1>4567890123456\r\n<1>45678901234567 4 <9>xxxxxxxxxxxxxxxxxxxxxxxxxxxx\n<2>b\n"),
                 "<1>4567890123456|<1>4567890123456~|<2>b|");
    check_frames(FRAMING_AUTO, SPAN("25 <1>4567890123456\n<9>tail\n<2>b\n"), "<1>4567890123456~|<2>b|");
}

Test(syslog_framer, a_cut_frees_the_carry_and_spares_the_next_frame) {
    SCOPED_BUFFER struct buffer frames = { 0 };
    struct syslog_framer framer = { .max_size = 100, .emit = collect, .context = &frames };
    syslog_framer_feed(&framer, SPAN("<1>half"));
    syslog_framer_cut(&framer);
    cr_assert_eq(framer.carry.capacity, 0);
    syslog_framer_feed(&framer, SPAN(" rest\n9 <2>ab"));
    syslog_framer_cut(&framer);
    syslog_framer_feed(&framer, SPAN("cdef<3>x\n"));
    cr_assert_str_eq(buffer_string(&frames), "<1>half~|<2>ab~|<3>x|");
}
