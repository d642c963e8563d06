/*
 * Scanners for timestamps and their parts. Each takes its form from the start of `text`, or returns false and takes
 * nothing.
 */
#pragma once

#include "core/text/time/civil.h"

/* Takes between `fewest` and `most` digits; more digits may follow. */
bool time_scan_digits(struct span *text, size_t fewest, size_t most, int *out);
/* Takes the English name of a month, short or in full. */
bool time_scan_month(struct span *text, int *out);
bool time_scan_weekday(struct span *text);
/* Takes the digits of a fraction of a second, however many. */
bool time_scan_fraction(struct span *text, int *nanosecond);
/* Takes a zone such as "Z", "UTC", "GMT", "+02", "-0800", "+05:30" or "GMT+02:00". */
bool time_scan_zone(struct span *text, struct civil_time *time);
/*
 * Takes an abbreviation that means one offset in practice. CST, IST and BST do not, so the input's zone applies to
 * them.
 */
bool time_scan_zone_name(struct span *text, struct civil_time *time);
/* Takes "15:04:05" with any fraction, "PM" and zone that follow. */
bool time_scan_clock(struct span *text, struct civil_time *time);
/* Takes "2024-01-15", "2024/01/15" or "2024.01.15". */
bool time_scan_numeric_date(struct span *text, struct civil_time *time);

/* Takes a date and a time of day in any form that can be read only one way; docs/configuration.md lists them. */
bool time_scan(struct span *text, struct civil_time *out);

/*
 * Takes seconds, milliseconds, microseconds or nanoseconds since 1970. It tells them apart by size, which works for the
 * years 2001 to 2261.
 */
bool time_scan_epoch(struct span *text, int64_t *out);
