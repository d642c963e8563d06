#include "agent/control/stores_view.h"

#include "core/base/file.h"

int stores_view_add_files(const struct data_dir *dir, named_volume_list *out, struct error *error) {
    SCOPED_STRINGS string_list names = { 0 };
    int status = data_dir_list_stores(dir, &names, error);
    for (size_t i = 0; status == 0 && i < names.count; i++) {
        struct volume *volume;
        if ((status = data_dir_open_store(dir, names.items[i], &volume, error)) == 0)
            VECTOR_PUSH(out, (struct named_volume){ memory_string(span_of(names.items[i])), volume });
    }
    return status;
}

int stores_view_add_memory(const struct data_dir *dir, named_volume_list *out, struct error *error) {
    SCOPED_FD int agent = data_dir_has_memory_stores(dir) ? control_connect(dir, error) : -ESRCH;
    int status = agent < 0 ? agent : control_fetch_memory_stores(agent, out, error);
    if (status == 0 || status == -ESRCH)
        return 0;
    error_prefix(error, "memory stores are left out: ");
    return status;
}
