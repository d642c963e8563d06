#include "agent/api/live.h"

#include "core/base/thread.h"

#define POLL_INTERVAL (100 * MILLISECOND)
#define PIECE_SIZE (32 * KIB)
/* How long one search for new records may wait for the client in all. Past that, rows are counted and not sent. */
#define PATIENCE (2 * SECOND)

struct live {
    struct request *request;
    const struct live_form *form;
    int64_t patience; /* what is left of PATIENCE; TIME_NEVER during the first search */
    uint64_t missed;
};

/*
 * Moves the request's `out` to the job's outbox. If the client is too far behind, it keeps `out` and returns -EAGAIN.
 */
static int pass_on(struct live *live) {
    struct request *request = live->request;
    int64_t start = clock_steady();
    int status = job_await_room(request->job, live->patience == TIME_NEVER ? TIME_NEVER : start + live->patience);
    if (live->patience != TIME_NEVER)
        live->patience = MAX(live->patience - (clock_steady() - start), 0);
    if (status < 0)
        return status;
    if (live->missed)
        live->form->append_missed(live->form->context, live->missed);
    live->missed = 0;
    job_write(request->job, buffer_span(&request->out), true);
    request->out.size = 0;
    return 0;
}

static int emit(void *context, const struct hit *row) {
    struct live *live = context;
    int status = live->request->out.size >= PIECE_SIZE ? pass_on(live) : 0;
    if (status == 0)
        live->form->append_row(live->form->context, row);
    if (status != -EAGAIN)
        return status;
    live->missed++;
    counter_add(live->request->counters, COUNTER_TAIL_MISSED, 1);
    return 0;
}

static int look(struct live *live, uint64_t visible_serial) {
    struct request *request = live->request;
    int status = answer_run(request->answer, visible_serial, request->error);
    for (const char *notice; status == 0 && (notice = answer_take_notice(request->answer));)
        live->form->append_notice(live->form->context, notice);
    return status;
}

int live_run(struct request *request, const struct live_form *form, uint64_t visible_serial) {
    ASSERT(thread_is(THREAD_QUERY));
    struct live live = { request, form, .patience = TIME_NEVER };
    const char *obstacle = answer_obstacle_to_following(&request->session.query);
    if (obstacle)
        return error_set(request->error, -EINVAL, "a live tail has no end, so it cannot go with %s", obstacle);
    request_begin(request, form->texts, emit, &live);
    answer_advise(request->answer, visible_serial);
    int status = look(&live, visible_serial);
    if (form->on_caught_up)
        form->on_caught_up(form->context);
    while (status == 0 && !answer_is_done(request->answer)) {
        if (request->out.size || live.missed || !job_is_committed(request->job))
            status = pass_on(&live);
        uint64_t previous = visible_serial;
        live.patience = status == -EAGAIN ? 0 : PATIENCE;
        if ((status = job_sleep(request->job, POLL_INTERVAL)) == 0 &&
            (visible_serial = data_dir_visible_serial(&request->session.dir)) != previous)
            status = look(&live, visible_serial);
    }
    if (live.missed)
        form->append_missed(form->context, live.missed);
    return status;
}
