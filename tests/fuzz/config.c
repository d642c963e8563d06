/* Configuration files, and the batches that `import` sends to the agent. */
#include "agent/config/config.h"

#include <sys/mman.h>

#include "agent/control/protocol.h"
#include "core/base/file.h"
#include "tests/fuzz/fuzz.h"

static void fuzz(struct span input) {
    SCOPED_FD int fd = memfd_create("config", 0);
    SCOPED_MEMORY char *path = memory_format("/proc/self/fd/%d", fd);
    SCOPED_CONFIG struct config config = { 0 };
    struct error error;
    CHECK(file_write_all(fd, input) == 0);
    config_load(&(struct config_request){ .path = path, .is_glance = input.size % 8 == 0 }, &config, &error);
    batch_free(control_get_batch(input));
}
