/* The positions of a journal input, through the reader itself. */

#include "core/base/wire.h"
#include "inputs/journal/listing.h"
#include "inputs/journal/reader.h"
#include "storage/write/positions.h"
#include "tests/support/scratch.h"

/* The start of a journal file, whose ID starts with `number`. */
static void write_header(const char *path, uint32_t number) {
    char header[256] = "LPKSHHRH";
    wire_store32(header + 24, number);
    write_bytes(path, (struct span){ header, sizeof header });
}

Test(journal, positions_stay_bounded_as_files_come_and_go) {
    struct batch_sink sink = { .name = "system", .max_record_size = MIB };
    struct journal_config config = { .directory = (char *)scratch_dir() };
    struct positions positions = { 0 };
    struct batch *stored = batch_new();
    struct journal_reader *reader;
    struct error error;
    cr_assert(freopen("log", "w", stderr));
    for (uint32_t round = 1; round <= 10; round++) {
        must("rm -f *.journal");
        for (uint32_t file = 0; file < 100; file++)
            write_header(text("system@%u.journal", round * 100 + file), round * 100 + file);
        cr_assert_eq(journal_reader_open(&config, &sink, stored, &reader, &error), 0, "%s", error.text);
        for (struct batch *batch; (batch = journal_reader_next(reader)); batch_free(batch))
            VECTOR_EACH (position, &batch->positions)
                positions_set(&positions, *position);
        journal_reader_close(reader);
        stored->positions.count = 0;
        positions_copy(&positions, SPAN("system/"), stored);
        cr_assert_eq(stored->positions.count, 1 + 100 + MIN((round - 1) * 100, 256));
    }
    batch_free(stored);
    positions_free(&positions);
}

Test(journal_listing, a_write_to_a_file_without_a_header_calls_for_a_new_listing) {
    struct journal_config config = { .directory = text("%s", scratch_dir()) };
    struct journal_listing listing;
    write_file("new.journal", "");
    journal_listing_init(&listing, &config);
    journal_listing_update(&listing);
    append_file("new.journal", "a");
    cr_assert_not(journal_listing_take_changes(&listing).has_new_names);
    listing.paths.items[0].status = -EBADMSG;
    append_file("new.journal", "b");
    cr_assert(journal_listing_take_changes(&listing).has_new_names);
    journal_listing_free(&listing);
}
