#include "outputs/secrets.h"

#include <fcntl.h>

#include "core/base/file.h"
#include "core/net/url.h"
#include "core/text/base64.h"

#define SECRET_MAX_SIZE (64 * KIB)
/* Masking a shorter secret would only garble the text, and so give the secret away. */
#define HIDDEN_MIN_SIZE 4
/* A URL's path and arguments may be secrets too, but hardly if they are shorter than this. */
#define TELLING_SIZE 8

static bool has_control_byte(struct span text) {
    for (size_t i = 0; i < text.size; i++)
        if (((unsigned char)text.data[i] < ' ' && text.data[i] != '\t') || text.data[i] == 0x7f)
            return true;
    return false;
}

static int check_headers(const string_list *headers, struct error *error) {
    for (size_t i = 0; i + 1 < headers->count; i += 2) {
        const char *name = headers->items[i], *at = name;
        while (ascii_is_word(*at) || (*at && strchr("!#$%&'*+-.^`|~", *at)))
            at++;
        if (*at || !*name)
            return error_set(error, -EINVAL, "a header's name holds a space or the like; write {Name: value}");
        if (has_control_byte(span_of(headers->items[i + 1])))
            return error_set(error, -EINVAL, "the value of the header %s holds a line break or another control byte",
                             name);
    }
    return 0;
}

int secrets_check(const struct output_config *config, struct error *error) {
    bool has_password = config->password || config->password_file;
    if (!!config->token + !!config->token_file + !!config->password + !!config->password_file > 1)
        return error_set(error, -EINVAL, "give only one of token, token_file, password and password_file");
    if (has_password ? !config->username : config->username && (config->token || config->token_file))
        return error_set(error, -EINVAL, "a password goes with a `username:`, and a token without one");
    if (config->token && (!*config->token || has_control_byte(span_of(config->token))))
        return error_set(error, -EINVAL, "the token is empty, or holds a line break or another control byte");
    int status = check_headers(&config->headers, error);
    return status < 0 ? status : check_headers(&config->header_files, error);
}

static int append_secret(const char *text, const char *path, struct buffer *out, struct error *error) {
    SCOPED_BUFFER struct buffer file = { 0 };
    int status = path ? file_read_all(AT_FDCWD, path, SECRET_MAX_SIZE, &file) : 0;
    SCOPED_MEMORY char *whole_path = status < 0 ? file_absolute_path(path) : NULL;
    if (status < 0)
        return error_set(error, status, "cannot read %s: %s", whole_path, strerror(-status));
    struct span secret = path ? span_trim(buffer_span(&file)) : span_of(text ? text : "");
    if (path && (!secret.size || has_control_byte(secret)))
        return error_set(error, -EBADMSG, "%s must hold the secret on one line, and nothing else", path);
    buffer_append(out, secret);
    return 0;
}

int secrets_append_password(const struct output_config *config, struct buffer *out, struct error *error) {
    return append_secret(config->password, config->password_file, out, error);
}

static void add_header(string_list *out, const char *name, struct span value) {
    VECTOR_PUSH(out, memory_string(span_of(name)));
    for (char *at = *VECTOR_LAST(out); *at; at++)
        *at = ascii_lower(*at);
    VECTOR_PUSH(out, memory_string(value));
}

static int add_authorization(const struct output_config *config, string_list *out, struct error *error) {
    SCOPED_BUFFER struct buffer login = { 0 }, value = { 0 };
    struct url url;
    int status = 0;
    if (config->token || config->token_file) {
        buffer_append(&value, SPAN("Bearer "));
        status = append_secret(config->token, config->token_file, &value, error);
    } else if (config->username) {
        buffer_format(&login, "%s:", config->username);
        status = secrets_append_password(config, &login, error);
    } else if (config->url && url_parse(span_of(config->url), &url) && url.login.size) {
        url_append_login(&login, &url);
    }
    if (login.size) {
        buffer_append(&value, SPAN("Basic "));
        base64_append(&value, buffer_span(&login));
    }
    if (value.size && status == 0)
        add_header(out, "authorization", buffer_span(&value));
    return status;
}

int secrets_list_headers(const struct output_config *config, string_list *out, struct error *error) {
    for (size_t i = 0; i + 1 < config->headers.count; i += 2)
        add_header(out, config->headers.items[i], span_trim(span_of(config->headers.items[i + 1])));
    for (size_t i = 0; i + 1 < config->header_files.count; i += 2) {
        SCOPED_BUFFER struct buffer value = { 0 };
        int status = append_secret(NULL, config->header_files.items[i + 1], &value, error);
        if (status < 0)
            return status;
        add_header(out, config->header_files.items[i], buffer_span(&value));
    }
    return add_authorization(config, out, error);
}

static void hide(struct error *text, struct span secret) {
    if (secret.size < HIDDEN_MIN_SIZE)
        return;
    SCOPED_BUFFER struct buffer shown = { 0 };
    /* A long secret is found by its start, as the text may have been cut in the middle of it. */
    struct span rest = span_of(text->text), start = span_first(secret, 12);
    for (const char *hit; (hit = memmem(rest.data, rest.size, start.data, start.size));) {
        buffer_format(&shown, "%.*s***", (int)(hit - rest.data), rest.data);
        rest = span_between(hit, span_end(rest));
        for (size_t i = 0; i < secret.size && span_take(&rest, secret.data[i]);)
            i++;
    }
    buffer_append(&shown, rest);
    error_format(text, "%s", buffer_string(&shown));
}

static void hide_url(struct error *text, const char *address) {
    SCOPED_BUFFER struct buffer password = { 0 };
    struct url url;
    if (!address || !url_parse(span_of(address), &url))
        return;
    if (span_find(url.login, ':'))
        span_split(&url.login, ':');
    url_decode(&password, url.login, false);
    if (url.path.size > TELLING_SIZE)
        hide(text, url.path);
    while (url.query.size) {
        struct span value = span_split(&url.query, '&');
        span_split(&value, '=');
        hide(text, value.size >= TELLING_SIZE ? value : SPAN(""));
    }
    hide(text, url.login);
    hide(text, buffer_span(&password));
}

void secrets_hide(const struct output_config *config, struct error *text) {
    SCOPED_STRINGS string_list headers = { 0 };
    SCOPED_BUFFER struct buffer password = { 0 };
    struct error ignored;
    secrets_list_headers(config, &headers, &ignored);
    for (size_t i = 1; i < headers.count; i += 2) {
        const char *space = strchr(headers.items[i], ' ');
        hide(text, span_of(space ? space + 1 : headers.items[i]));
    }
    secrets_append_password(config, &password, &ignored);
    hide(text, buffer_span(&password));
    hide_url(text, config->url);
    hide_url(text, config->proxy);
}
