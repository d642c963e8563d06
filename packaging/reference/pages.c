/* Writes docs/options.md and docs/metrics.md from the tables of options and counters. */
#include "agent/config/config.h"
#include "agent/status/metrics.h"
#include "outputs/destination.h"
#include "packaging/reference/reference.h"

#define GENERATED "<!-- Generated from the tables in the source by `cmake --build build --target docs`. -->\n"

static void append_kind_of_value(struct buffer *out, const struct option_spec *spec) {
    static const char *const types[] = { "text", "`true`, `false`", "number", "size", "duration", "", "list", "map" };
    for (size_t i = 0; spec->choices && spec->choices[i]; i++)
        buffer_format(out, "%s`%s`", i ? ", " : "", spec->choices[i]);
    buffer_append(out, span_of(types[spec->type]));
    if (spec->minimum)
        buffer_format(out, " from %s", spec->minimum);
    if (spec->maximum)
        buffer_format(out, " up to %s", spec->maximum);
}

static void append_rows(struct buffer *out, const char *prefix, const struct option_spec *table) {
    for (const struct option_spec *spec = table; spec->key; spec++) {
        SCOPED_MEMORY char *inner = memory_format("%s%s.", prefix, spec->key);
        if (spec->section) {
            append_rows(out, inner, spec->section);
            continue;
        }
        buffer_format(out, "| `%s%s` | ", prefix, spec->key);
        append_kind_of_value(out, spec);
        buffer_format(out, spec->fallback ? " | `%s`" : " |", spec->fallback);
        buffer_format(out, " | %s |\n", spec->help);
    }
}

static void append_table(struct buffer *out, const struct option_spec *table) {
    if (!table)
        return;
    buffer_append(out, table->key ? SPAN("\n| Key | Value | Default | Meaning |\n|---|---|---|---|\n") : SPAN(""));
    append_rows(out, "", table);
}

static void append_outputs(struct buffer *out) {
    static const struct {
        const char *title;
        const struct option_spec *table;
    } shared[] = { { "HTTP", output_http_options },
                   { "Login", output_login_options },
                   { "TLS", output_tls_options },
                   { "Proxy", output_proxy_options } };
    buffer_format(
        out, "\n## Outputs\n\nUnder `outputs`, by name. Each has a `type` and these; see [Outputs](outputs.md).\n");
    append_table(out, output_options);
    for (size_t i = 0; i < COUNT_OF(shared); i++) {
        buffer_format(out, "\n### %s, for", shared[i].title);
        const char *separator = " ";
        for (const struct output_kind *const *kind = output_kinds; *kind; kind++)
            for (const struct option_spec *const *table = (*kind)->shared; *table; table++)
                if (*table == shared[i].table) {
                    buffer_format(out, "%s%s", separator, (*kind)->name);
                    separator = ", ";
                }
        buffer_push(out, '\n');
        append_table(out, shared[i].table);
    }
    for (const struct output_kind *const *kind = output_kinds; *kind; kind++) {
        buffer_format(out, "\n### Output %s\n", (*kind)->name);
        append_table(out, (*kind)->options);
    }
}

void write_options(struct buffer *out) {
    buffer_format(out, "# Options\n\n" GENERATED
                       "\n[Configuration](configuration.md) says how values are written. `a.b` stands "
                       "for `a: {b: …}`.\n\n## Top level\n");
    append_table(out, config_options);
    buffer_format(out, "\n## Stores\n\nUnder `stores`, by name.\n");
    append_table(out, store_options);
    buffer_format(
        out, "\n## Inputs\n\nUnder `inputs`, by name. Each has a `type`, may have `digesters`, and takes these; see "
             "[Inputs](inputs.md).\n");
    append_table(out, source_options);
    for (const struct input_kind *const *kind = input_kinds; *kind; kind++) {
        buffer_format(out, "\n### Input %s\n\n%s.\n", (*kind)->name, (*kind)->help);
        append_table(out, (*kind)->options);
    }
    buffer_format(out, "\n## Digesters\n\nUnder `digesters`, as a list or by name. Each has a `type`.\n");
    for (const struct step_kind *const *kind = step_kinds; *kind; kind++) {
        buffer_format(out, "\n### Digester %s\n", (*kind)->name);
        append_table(out, (*kind)->options);
    }
    append_outputs(out);
}

void write_metrics(struct buffer *out) {
    struct metric metric;
    buffer_format(
        out, "# Metrics\n\n" GENERATED "\n`/metrics` serves these; see [Monitoring](operating.md#monitoring). A name "
             "that ends in `_total` counts from the start of the\nprocess. Those that are in bold count losses.\n\n"
             "| Metric | Label | In `status` | Meaning |\n|---|---|---|---|\n");
    for (size_t i = 0; metrics_get(i, &metric); i++) {
        const char *bold = i < COUNTER_COUNT && counter_specs[i].sort == COUNTS_LOSS ? "**" : "";
        buffer_format(out, "| %s`%s`%s | %s | %s | %s |\n", bold, metric.name, bold, metric.label ? metric.label : "",
                      metric.key ? metric.key : "", metric.help);
    }
}
