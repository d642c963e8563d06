#include "agent/cli/console.h"

#include "core/base/assert.h"
#include "core/base/log.h"
#include "query/native/compile.h"

#define FLUSH_SIZE (60 * KIB)

int console_open(struct console *console, struct config_request request, char *const *words, size_t count) {
    SCOPED_BUFFER struct buffer text = { 0 };
    for (size_t i = 0; i < count; i++)
        buffer_format(&text, "%s%s", i ? " " : "", words[i]);
    request.is_glance = true;
    if (query_compile(span_of(buffer_string(&text)), &(struct query_options){ 0 }, &console->session.query,
                      &console->error) < 0 ||
        config_load(&request, &console->config, &console->error) < 0)
        return -EINVAL;
    console->session.query.pipeline.may_spill = true;
    return search_session_open(&console->session, console->config.data_dir, &console->config, &console->error);
}

static int print(struct console *console) {
    int status = command_print(buffer_span(&console->printer.out));
    console->printer.out.size = 0;
    console->has_failed_to_print = status < 0;
    return status;
}

static int emit(void *context, const struct hit *row) {
    struct console *console = context;
    printer_add(&console->printer, row);
    return console->printer.out.size >= FLUSH_SIZE ? print(console) : 0;
}

int console_begin(struct console *console, enum output_form form, uint64_t visible_serial) {
    struct query *query = &console->session.query;
    printer_init(&console->printer, form, printer_style_of_stdout(), query);
    console->answer = answer_new(&(struct answer_settings){ query, search_session_scope(&console->session),
                                                            printer_texts(&console->printer), emit, console });
    return answer_run(console->answer, visible_serial, &console->error);
}

int console_flush(struct console *console, bool is_end) {
    ASSERT(console->answer);
    int status = is_end ? answer_finish(console->answer, &console->error) : 0;
    if (status < 0)
        return status;
    printer_catch_up(&console->printer, is_end);
    status = print(console);
    for (const char *notice; status == 0 && (notice = answer_take_notice(console->answer));)
        log_warning("%s", notice);
    return status;
}

enum exit_code console_close(struct console *console, int status) {
    answer_free(console->answer);
    printer_free(&console->printer);
    search_session_close(&console->session);
    config_free(&console->config);
    if (status == 0 || console->has_failed_to_print)
        return status == 0 || status == -EPIPE ? EXIT_OK : EXIT_FAILED;
    return command_fail(status == -EINVAL ? EXIT_WRONG_CALL : EXIT_FAILED, &console->error);
}
