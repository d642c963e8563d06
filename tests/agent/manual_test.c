/* The manual keeps up with the option tables, and its examples are valid. */
#include "agent/config/config.h"
#include "outputs/destination.h"
#include "tests/support/scratch.h"

static void assert_described(const struct option_spec *table, const char *page) {
    const char *manual = read_file(text(SOURCE_DIR "/docs/%s", page)).data;
    for (const struct option_spec *spec = table; spec->key; spec++) {
        cr_assert(strstr(manual, text("`%s`", spec->key)), "%s lacks `%s`", page, spec->key);
        if (spec->section)
            assert_described(spec->section, spec->section == tls_options   ? "inputs.md"
                                            : spec->section == api_options ? "api.md"
                                                                           : page);
    }
}

Test(manual, names_every_option) {
    assert_described(config_options, "configuration.md");
    assert_described(store_options, "configuration.md");
    assert_described(source_options, "inputs.md");
    for (size_t i = 0; input_kinds[i]; i++)
        assert_described(input_kinds[i]->options, "inputs.md");
    assert_described(output_options, "outputs.md");
    for (size_t i = 0; output_kinds[i]; i++) {
        assert_described(output_kinds[i]->options, "outputs.md");
        for (const struct option_spec *const *table = output_kinds[i]->shared; *table; table++)
            assert_described(*table, "outputs.md");
    }
    for (size_t i = 0; step_kinds[i]; i++)
        assert_described(step_kinds[i]->options, "configuration.md");
}

Test(manual, has_valid_examples) {
    const char *manual = must("cat " SOURCE_DIR "/docs/*.md");
    must("openssl req -x509 -newkey ed25519 -nodes -subj /CN=a -keyout server.key -out server.pem && cp server.pem "
         "clients.pem");
    size_t examples = 0;
    for (const char *start = manual; (start = strstr(start, "```yaml\n")); examples++) {
        start += strlen("```yaml\n");
        write_bytes("example.yaml", span_between(start, strstr(start, "```")));
        must("LOGYARD_TOKEN=x logyard check -c example.yaml");
    }
    cr_assert_gt(examples, 5);
}
