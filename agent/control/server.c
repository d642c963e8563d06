#include "agent/control/server.h"

#include <fcntl.h>
#include <unistd.h>

#include "agent/control/protocol.h"
#include "core/base/file.h"
#include "core/base/thread.h"
#include "core/net/stream.h"

#define STOPPING "the agent is stopping"
#define SNAPSHOT_TRIES 100

struct control_server {
    struct engine *engine;
    struct listener *listener;
    struct budget own_descriptors; /* so that `status` works while other connections have taken all of theirs */
    struct control_server **handle;
    VECTOR(struct client *) reloaders; /* the clients that wait for a reload */
    size_t served_reloaders;           /* how many of those clients the running reload will answer */
};

struct client {
    struct control_server *server;
    struct stream *stream; /* NULL once the connection has closed */
    struct buffer input;
    struct budget_waiter waiter;
    struct store *import_store;
    bool may_write, awaits_answer;
};

static void reply(struct client *client, enum control_type type, struct span payload) {
    SCOPED_BUFFER struct buffer message = { 0 };
    control_put(&message, type, payload);
    stream_send(client->stream, buffer_span(&message));
}

static void reply_failure(struct client *client, int status, const char *text) {
    SCOPED_BUFFER struct buffer payload = { 0 };
    wire_put_varint(&payload, (uint64_t)-status);
    buffer_append(&payload, span_of(text));
    reply(client, CONTROL_FAILED, buffer_span(&payload));
    stream_end(client->stream);
}

typedef VECTOR(int) fd_list;

static void close_all(fd_list *fds) {
    VECTOR_EACH (fd, fds)
        fd_close(fd);
    VECTOR_FREE(fds);
}

static int send_files(struct client *client, const char *store, char *const *names, const int *fds, size_t count) {
    SCOPED_BUFFER struct buffer payload = { 0 }, message = { 0 };
    for (size_t i = 0; i <= count; i++) {
        buffer_append(&payload, span_of(i ? names[i - 1] : store));
        buffer_push(&payload, 0);
    }
    control_put(&message, CONTROL_FILES, buffer_span(&payload));
    _Alignas(struct cmsghdr) char control[CMSG_SPACE(CONTROL_MAX_FILES * sizeof(int))] = { 0 };
    struct msghdr header = { .msg_iov = &(struct iovec){ message.data, message.size },
                             .msg_iovlen = 1,
                             .msg_control = control,
                             .msg_controllen = count ? CMSG_SPACE(count * sizeof(int)) : 0 };
    if (count) {
        struct cmsghdr *rights = (void *)control;
        *rights = (struct cmsghdr){ .cmsg_len = CMSG_LEN(count * sizeof(int)),
                                    .cmsg_level = SOL_SOCKET,
                                    .cmsg_type = SCM_RIGHTS };
        memcpy(CMSG_DATA(rights), fds, count * sizeof(int));
    }
    return sendmsg(stream_fd(client->stream), &header, MSG_NOSIGNAL) == (ssize_t)message.size ? 0 : -ENOBUFS;
}

/*
 * Opens a memory store's file for a client. The volume's own descriptor could write, so the file is opened anew through
 * /proc, read-only.
 */
static int open_to_read(struct volume *volume, const char *name) {
    SCOPED_FD int fd = volume->calls->open(volume, name, O_RDONLY);
    SCOPED_MEMORY char *path = memory_format("/proc/self/fd/%d", fd);
    int reopened = fd < 0 ? fd : open(path, O_RDONLY | O_CLOEXEC);
    return fd >= 0 && reopened < 0 ? -errno : reopened;
}

static int send_store(struct client *client, const struct store *store) {
    SCOPED_STRINGS string_list names = { 0 };
    SCOPED(close_all) fd_list fds = { 0 };
    store->volume->calls->list(store->volume, &names);
    VECTOR_RESERVE(&names, 1);
    VECTOR_RESERVE(&fds, 1);
    VECTOR_EACH (name, &names) {
        VECTOR_PUSH(&fds, open_to_read(store->volume, *name));
        if (*VECTOR_LAST(&fds) < 0)
            return *VECTOR_LAST(&fds);
    }
    int status = 0;
    for (size_t sent = 0; status == 0 && (sent < fds.count || !sent); sent += CONTROL_MAX_FILES)
        status = send_files(client, store->name, names.items + sent, fds.items + sent,
                            MIN(fds.count - sent, CONTROL_MAX_FILES));
    return status;
}

static void send_memory_stores(struct client *client) {
    struct store *store;
    for (size_t i = 0; (store = storage_store(client->server->engine->storage, i)); i++) {
        int status = store->volume->is_durable ? 0 : -ENOENT;
        for (int tries = 0; status == -ENOENT && tries < SNAPSHOT_TRIES; tries++)
            status = send_store(client, store);
        if (status < 0) {
            reply_failure(client, status, "the agent could not hand over the files of a memory store");
            return;
        }
    }
    reply(client, CONTROL_DONE, SPAN(""));
}

static void free_client(struct client *client) {
    buffer_free(&client->input);
    free(client);
}

static void serve_input(struct client *client);

static void answer(struct client *client, int status, const char *text) {
    ASSERT(client->awaits_answer);
    client->awaits_answer = false;
    if (!client->stream) {
        free_client(client);
    } else if (status < 0) {
        reply_failure(client, status, text);
    } else {
        reply(client, CONTROL_DONE, span_of(text));
        serve_input(client);
    }
}

static void on_sealed(void *context, int status) {
    SCOPED_MEMORY char *text = status < 0
                                   ? memory_format("the agent cannot write to its data directory: %s; it keeps trying",
                                                   batch_describe_failure(status))
                                   : NULL;
    answer(context, status, text ? text : "");
}

bool control_server_wants_reload(const struct control_server *server) {
    return server->reloaders.count;
}

void control_server_begin_reload(struct control_server *server) {
    ASSERT(!server->served_reloaders);
    server->served_reloaders = server->reloaders.count;
}

void control_server_end_reload(struct control_server *server, int status, const char *text) {
    for (; server->served_reloaders; server->served_reloaders--) {
        struct client *client = server->reloaders.items[0];
        VECTOR_REMOVE(&server->reloaders, 0, 1);
        answer(client, status, text);
    }
}

static void begin_import(struct client *client, struct span store) {
    struct engine *engine = client->server->engine;
    SCOPED_MEMORY char *name = memory_string(store);
    SCOPED_BUFFER struct buffer limit = { 0 };
    struct error error;
    int status = store.size ? engine_import_store(engine, name, &client->import_store, &error) : 0;
    wire_put_varint(&limit, engine->config->max_record_size);
    if (status < 0)
        reply_failure(client, status, error.text);
    else
        reply(client, CONTROL_DONE, buffer_span(&limit));
}

static void take_records(struct client *client, struct span payload) {
    struct batch_sink *sink = &ingest_import_source(&client->server->engine->ingest)->sink;
    struct batch *batch = control_get_batch(payload);
    if (!batch) {
        reply_failure(client, -EBADMSG,
                      "the agent cannot read the records; it and this command must be the same version");
        return;
    }
    batch->only_store = client->import_store;
    sink->submit(sink, batch);
}

static void serve(struct client *client, char type, struct span payload) {
    struct engine *engine = client->server->engine;
    if (type == CONTROL_STATUS) {
        SCOPED_BUFFER struct buffer text = { 0 };
        engine_describe(engine, &text);
        reply(client, CONTROL_DONE, buffer_span(&text));
    } else if (type == CONTROL_MEMORY_STORES) {
        send_memory_stores(client);
    } else if (type == CONTROL_SEAL || type == CONTROL_REINDEX) {
        client->awaits_answer = true;
        storage_request_seal(engine->storage, type == CONTROL_REINDEX, on_sealed, client);
    } else if (type == CONTROL_RELOAD && client->server->handle) {
        reply_failure(client, -ESHUTDOWN, STOPPING);
    } else if (type == CONTROL_RELOAD) {
        client->awaits_answer = true;
        VECTOR_PUSH(&client->server->reloaders, client);
    } else if (type == CONTROL_BEGIN_IMPORT) {
        begin_import(client, payload);
    } else if (type == CONTROL_RECORDS) {
        take_records(client, payload);
    } else {
        reply_failure(client, -ENOSYS, "the running agent does not know this request; restart it to run this version");
    }
}

static void serve_input(struct client *client) {
    struct budget *budget = &client->server->engine->budget;
    while (!client->awaits_answer && !client->waiter.next && client->input.size >= CONTROL_HEADER_SIZE) {
        size_t size = wire_load32(client->input.data);
        char type = client->input.data[4];
        if (size > CONTROL_MAX_SIZE || (!client->may_write && (size || ascii_is_upper(type)))) {
            reply_failure(client, -EACCES,
                          "only root or the agent's own user may change its data; try again with sudo");
            return;
        }
        if (client->input.size < CONTROL_HEADER_SIZE + size)
            break;
        if (type == CONTROL_RECORDS && !budget_admits(budget)) {
            budget_wait(budget, &client->waiter);
            break;
        }
        serve(client, type, (struct span){ client->input.data + CONTROL_HEADER_SIZE, size });
        buffer_consume(&client->input, CONTROL_HEADER_SIZE + size);
    }
    stream_hold(client->stream, client->awaits_answer || client->waiter.next);
}

static void on_room(struct budget_waiter *waiter) {
    serve_input(CONTAINER_OF(waiter, struct client, waiter));
}

static void *on_open(void *owner, struct stream *stream) {
    struct client *client = memory_zeroed(sizeof *client);
    struct ucred peer;
    *client = (struct client){ .server = owner, .stream = stream, .waiter.resume = on_room };
    client->may_write =
        getsockopt(stream_fd(stream), SOL_SOCKET, SO_PEERCRED, &peer, &(socklen_t){ sizeof peer }) == 0 &&
        (peer.uid == 0 || peer.uid == geteuid());
    return client;
}

static void on_data(void *state, struct span bytes) {
    struct client *client = state;
    buffer_append(&client->input, bytes);
    serve_input(client);
}

static void on_closed(void *state) {
    struct client *client = state;
    budget_cancel(&client->waiter);
    client->stream = NULL;
    if (!client->awaits_answer)
        free_client(client);
}

int control_server_start(uv_loop_t *loop, struct engine *engine, struct control_server **out, struct error *error) {
    ASSERT(thread_is(THREAD_MAIN));
    static const struct stream_handler handler = {
        .open = on_open, .data = on_data, .closed = on_closed, .is_unthrottled = true
    };
    const struct data_dir *dir = storage_dir(engine->storage);
    unlinkat(dir->fd, CONTROL_SOCKET, 0); /* This process has the lock, so no other is listening there. */
    int fd = address_bind_unix(control_address(dir->fd).sun_path, SOCK_STREAM, 0660, error);
    if (fd < 0)
        return error_set(error, fd, "cannot create %s/" CONTROL_SOCKET ": %s", dir->path, strerror(-fd));
    struct control_server *server = *out = memory_zeroed(sizeof *server);
    server->engine = engine;
    server->own_descriptors.descriptors = MAX(engine->budget.descriptors / 16, 8);
    server->listener = listener_start(loop, fd, &server->own_descriptors, &handler, server);
    return 0;
}

static void on_listener_closed(void *owner) {
    struct control_server *server = owner;
    *server->handle = NULL;
    VECTOR_FREE(&server->reloaders);
    free(server);
}

void control_server_close(struct control_server **server) {
    ASSERT(thread_is(THREAD_MAIN));
    ASSERT(!(*server)->handle);
    (*server)->handle = server;
    control_server_begin_reload(*server);
    control_server_end_reload(*server, -ESHUTDOWN, STOPPING);
    unlinkat(storage_dir((*server)->engine->storage)->fd, CONTROL_SOCKET, 0);
    listener_close((*server)->listener, on_listener_closed);
}
