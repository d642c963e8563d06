#include "agent/stores_view.h"

#include "core/file.h"
#include "core/log.h"

int stores_view_open(const struct data_dir *dir, named_volume_list *out, struct error *error) {
    SCOPED_STRINGS string_list names = { 0 };
    int status = data_dir_list_stores(dir, &names, error);
    for (size_t i = 0; status == 0 && i < names.count; i++) {
        struct volume *volume;
        if ((status = data_dir_open_store(dir, names.items[i], &volume, error)) == 0)
            VECTOR_PUSH(out, (struct named_volume){ memory_string(span_of(names.items[i])), volume });
    }
    SCOPED_FD int agent = status == 0 && data_dir_has_memory_stores(dir) ? control_connect(dir) : -1;
    struct error reason;
    if (agent >= 0 && control_fetch_memory_stores(agent, out, &reason) < 0)
        log_warning("memory stores are left out: %s", reason.text);
    return status;
}
