#include "core/net/protocol/protobuf.h"
#include "inputs/otlp/flat_record.h"
#include "tests/support/dice.h"
#include "tests/support/scratch.h"

static const char *packed(const Otlp__LogRecord *log, size_t *size) {
    static uint8_t bytes[2][512];
    static int turn;
    *size = otlp__log_record__pack(log, bytes[turn ^= 1]);
    return (const char *)bytes[turn];
}

Test(otlp, the_shortcut_reads_records_as_protobuf_c_does) {
    static const char record[] = "\x09"
                                 "12345678"
                                 "\x10\x11\x1a\x02"
                                 "hi"
                                 "\x2a\x05\x0a\x03"
                                 "a\0c"
                                 "\x32\x07\x0a\x01k\x12\x02\x18\x7f"
                                 "\x32\x0e\x0a\x01"
                                 "d"
                                 "\x12\x09\x21"
                                 "12345678"
                                 "\x32\x07\x0a\x01t\x12\x02\x10\x01\x38\x02\x45"
                                 "1234"
                                 "\x4a\x02"
                                 "id"
                                 "\x52\x01s\x59"
                                 "87654321"
                                 "\x62\x01"
                                 "e";
    struct dice dice = dice_seeded(13);
    size_t taken = 0;
    for (int round = 0; round < 50000; round++) {
        char mutated[sizeof record];
        struct flat_record flat;
        memcpy(mutated, record, sizeof record);
        for (size_t edits = roll(&dice, 3); edits; edits--)
            mutated[roll(&dice, sizeof record)] = record[roll(&dice, sizeof record)];
        if (!flat_record_read((struct span){ mutated, sizeof record - 1 }, &flat))
            continue;
        Otlp__LogRecord *general = otlp__log_record__unpack(NULL, sizeof record - 1, (const uint8_t *)mutated);
        struct span ours, theirs = { 0 };
        ours.data = packed(&flat.log, &ours.size);
        theirs.data = general ? packed(general, &theirs.size) : NULL;
        if (!general || !span_equal(ours, theirs))
            cr_assert_fail("round %d", round);
        otlp__log_record__free_unpacked(general, NULL);
        taken++;
    }
    cr_assert(taken > 20000 && taken < 45000, "%zu", taken);
}
