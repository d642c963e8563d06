/* The pages for developers lead through the tree by name, so the names have to be true. */
#include "tests/support/scratch.h"

#define TOP_FOLDERS "core inputs digesters storage query outputs agent"

Test(architecture, names_only_paths_that_exist) {
    cr_assert_str_eq(
        must("cd " SOURCE_DIR "; for top in " TOP_FOLDERS " tests; do "
             "grep -ohE \"\\`$top/[a-z_0-9./]*\\`\" docs/*.md CONTRIBUTING.md; done | tr -d '`' | sort -u | "
             "while read -r path; do [ -e \"$path\" ] || echo \"$path\"; done"),
        "inputs/beacon.c\n", "only the example of CONTRIBUTING.md may be missing");
}

Test(architecture, names_every_folder_of_the_layered_parts) {
    cr_assert_str_eq(
        must("cd " SOURCE_DIR "; find core storage query outputs agent -mindepth 1 -type d | "
             "while read -r path; do grep -qF \"\\`$path/\\`\" docs/architecture.md || echo \"$path\"; done"),
        "");
}
