/* Bulk requests. The mock's mapping and errors are those of OpenSearch 3.5, which tests/trials/destinations.py runs. */
#include "tests/support/mock.h"

#define BULK "type: http, format: elasticsearch, " QUICK_RETRY

static json_t *mapping; /* a type for each field's path */
static json_t *stored;  /* the documents */
static const char *outage;
static size_t max_fields = 1000, before_outage; /* The outage begins once so many documents are stored. */

static const char *type_of(const json_t *value) {
    const char *string = json_string_value(value);
    if (string)
        return strlen(string) >= 10 && string[4] == '-' && string[7] == '-' ? "date" : "text";
    return json_is_object(value) ? "object" : json_is_boolean(value) ? "boolean" : "long";
}

/* Each returns an item's error, or NULL. */
static const char *map_field(json_t *fields, const char *path, const char *type) {
    const char *mapped = json_string_value(json_object_get(fields, path));
    if (!mapped && json_object_size(fields) == max_fields)
        return text("\"illegal_argument_exception\",\"reason\":\"Limit of total fields [%zu] has been exceeded\"",
                    max_fields);
    if (!mapped)
        json_object_set_new(fields, path, json_string(type));
    else if (strcmp(type, mapped) != 0 && !strcmp(type, "object"))
        return text("\"mapper_parsing_exception\",\"reason\":\"Could not dynamically add mapping for a field. Existing "
                    "mapping for [%s] must be of type object but found [%s].\"",
                    path, mapped);
    else if (strcmp(type, mapped) != 0 && strcmp(mapped, "text") != 0)
        return text("\"mapper_parsing_exception\",\"reason\":\"failed to parse field [%s] of type [%s]\"", path,
                    mapped);
    return NULL;
}

static const char *map_object(json_t *fields, const char *prefix, json_t *object) {
    const char *key, *error = NULL;
    json_t *value;
    json_object_foreach(object, key, value) {
        const char *path = text("%s%s", prefix, key);
        for (const char *dot = strchr(path, '.'); dot && !error; dot = strchr(dot + 1, '.'))
            error = map_field(fields, text("%.*s", (int)(dot - path), path), "object");
        value = json_is_array(value) ? json_array_get(value, 0) : value;
        if (!error && value && !json_is_null(value))
            error = map_field(fields, path, type_of(value));
        if (!error && json_is_object(value))
            error = map_object(fields, text("%s.", path), value);
    }
    return error;
}

static const char *store_document(const char *line) {
    json_t *document = json_loads(line, JSON_REJECT_DUPLICATES, NULL), *fields = json_copy(mapping);
    cr_assert_not_null(document, "%s", line);
    const char *error = outage && json_array_size(stored) >= before_outage ? outage : map_object(fields, "", document);
    if (!error) {
        json_object_update(mapping, fields);
        json_array_append(stored, document);
    }
    json_decref(fields);
    json_decref(document);
    return error;
}

static const char *opensearch(struct mock *mock, const char *messages) {
    SCOPED_BUFFER struct buffer items = { 0 };
    bool has_errors = false;
    (void)messages;
    for (struct span rest = mock->body; span_split(&rest, '\n').size;) {
        const char *error = store_document(text_of(span_split(&rest, '\n')));
        has_errors |= error != NULL;
        buffer_format(&items, "%s{\"create\":{\"status\":%s}}", items.size ? "," : "",
                      error ? text("400,\"error\":{\"type\":%s}", error) : "201");
    }
    mock_answer(mock, 200, "",
                span_of(text("{\"errors\":%s,\"items\":[%s]}", has_errors ? "true" : "false", buffer_string(&items))));
    return "";
}

static void make_index(void) {
    mapping = json_object();
    stored = json_array();
}

TestSuite(elasticsearch, .init = make_index);

Test(elasticsearch, a_cluster_that_rejects_every_item_is_waited_for) {
    static const char *const outages[][2] = {
        { "validation_exception", "Validation Failed: 1: this action would add [2] total LOCAL_ONLY shards, but this "
                                  "cluster currently has [4]/[1] maximum LOCAL_ONLY shards open;" },
        { "index_closed_exception", "closed" },
        { "illegal_argument_exception", "pipeline with id [none] does not exist" },
        { "new_exception", "a cause that logyard does not know" },
    };
    struct mock mock = mock_listening();
    struct rig *rig = mock_start_agent(&mock, "", BULK);
    for (size_t i = 0; i < COUNT_OF(outages); i++) {
        outage = text("\"%s\",\"reason\":\"%s\"", outages[i][0], outages[i][1]);
        append_file("app.log", numbered("line ", 1, 100));
        mock_play(&mock, opensearch, 12 + i);
        rig_await_trouble(rig, "out", outages[i][1]);
        outage = NULL;
        mock_play_until_settled(&mock, opensearch, rig, 100 * ((long long)i + 1));
    }
    cr_assert_eq(json_array_size(stored), 400);
    cr_assert_eq(rig_counter(rig, "outputs/out/clashed"), 0);
}

Test(elasticsearch, an_index_that_is_closed_in_the_middle_of_a_request_is_waited_for) {
    struct mock mock = mock_listening();
    struct rig *rig = mock_start_agent(&mock, numbered("line ", 1, 100), BULK);
    outage = "\"index_closed_exception\",\"reason\":\"closed\"";
    before_outage = 40;
    mock_play(&mock, opensearch, 30);
    outage = NULL;
    mock_play_until_settled(&mock, opensearch, rig, 100);
    cr_assert_eq(json_array_size(stored), 100);
}

struct setting {
    struct mock mock;
    struct rig *rig;
    long long sent;
};

static struct setting start(const char *settings) {
    struct setting setting = { .mock = mock_listening() };
    setting.rig = rig_start(text("inputs:\n" SYSLOG_INPUT OTLP_INPUT "outputs: {out: {" BULK ", " MOCK_URL
                                 ", batch: {max_age: 0}, %s}}",
                                 setting.mock.port, settings));
    return setting;
}

/* Returns the document that was stored. */
static json_t *await_stored(struct setting *setting) {
    mock_play_until_settled(&setting->mock, opensearch, setting->rig, ++setting->sent);
    cr_assert_eq(rig_counter(setting->rig, "outputs/out/refused"), 0, "%s", rig_log(setting->rig));
    return json_array_get(stored, (size_t)setting->sent - 1);
}

#define ATTRIBUTE(key, type, value) "{\"key\":\"" key "\",\"value\":{\"" type "Value\":" value "}}"

static json_t *send_otlp(struct setting *setting, const char *message, const char *attributes) {
    http_post(rig_port(setting->rig, "http"), "/v1/logs", JSON_HEADER,
              span_of(text("{\"resourceLogs\":[{\"resource\":{\"attributes\":[" ATTRIBUTE(
                               "host.name", "string", "\"b\"") "]},\"scopeLogs\":[{\"logRecords\":[{\"body\":{"
                                                               "\"stringValue\":\"%s\"},\"attributes\":[%s]}]}]}]}",
                           message, attributes)));
    return await_stored(setting);
}

Test(elasticsearch, flat_attributes_do_not_clash) {
    struct setting setting = start("attributes: flat");
    tcp_send(rig_port(setting.rig, "tcp"), "<14>1 - a - - - - from syslog\n");
    cr_assert_str_eq(at(await_stored(&setting), "attrs/host"), "a");
    cr_assert_str_eq(at(send_otlp(&setting, "x", ATTRIBUTE("status", "int", "200")), "attrs"),
                     "{\"host_name\":\"b\",\"input\":\"otel\",\"status\":\"200\"}");
    cr_assert_str_eq(at(send_otlp(&setting, "x", ATTRIBUTE("status", "string", "\"OK\"")), "resource/host_name"), "b");
    json_t *document = send_otlp(
        &setting, "x",
        ATTRIBUTE("a.b", "bool", "true") "," ATTRIBUTE("a_b", "array", "{\"values\":[{\"intValue\":1}]}") "," ATTRIBUTE(
            "status", "kvlist", "{\"values\":[" ATTRIBUTE("c", "int", "2") "]}"));
    cr_assert_str_eq(
        text("%s %s %s", at(document, "attrs/a_b"), at(document, "attrs/a_b_1"), at(document, "attrs/status")),
        "true [\"1\"] {\"c\":2}");
    document = send_otlp(&setting, "x", text(ATTRIBUTE("big", "string", "\"%s\""), repeated("x", 40000)));
    cr_assert_eq(strlen(at(document, "attrs/big")), 40000);
    cr_assert_eq(rig_counter(setting.rig, "outputs/out/clashed"), 0);
}

Test(elasticsearch, only_a_document_that_clashes_goes_flat) {
    struct setting setting = start("");
    tcp_send(rig_port(setting.rig, "tcp"), "<14>1 - a - - - [x@1 b.c=\"d\"] from syslog\n");
    assert_contains(at(await_stored(&setting), "attrs"), "b.c\":\"d\"");
    cr_assert_eq(rig_counter(setting.rig, "outputs/out/clashed"), 0);
    cr_assert_str_eq(at(send_otlp(&setting, "x", ATTRIBUTE("status", "int", "200")), "attrs"),
                     "{\"host_name\":\"b\",\"input\":\"otel\",\"status\":\"200\"}");
    cr_assert_str_eq(at(send_otlp(&setting, "x", ATTRIBUTE("status", "string", "\"OK\"")), "attrs/status"), "OK");
    cr_assert_eq(rig_counter(setting.rig, "outputs/out/clashed"), 2);
}

Test(elasticsearch, typed_attributes_that_clash_go_as_text) {
    struct setting setting = start("");
    cr_assert_eq(json_integer_value(json_object_get(
                     json_object_get(send_otlp(&setting, "x", ATTRIBUTE("status", "int", "200")), "attrs"), "status")),
                 200);
    json_t *document = send_otlp(&setting, "kept", ATTRIBUTE("status", "string", "\"OK\""));
    cr_assert_str_eq(at(document, "message"), "kept");
    cr_assert_str_eq(at(parse_json(at(document, "attrs_text")), "attrs/status"), "OK");
    cr_assert_eq(rig_counter(setting.rig, "outputs/out/clashed"), 1);
}

Test(elasticsearch, text_that_was_taken_for_a_date_blocks_nothing) {
    struct setting setting = start("");
    send_otlp(&setting, "2026-12-19", ATTRIBUTE("due", "string", "\"2026-12-19\""));
    json_t *document = send_otlp(&setting, "no date", ATTRIBUTE("due", "string", "\"soon\""));
    cr_assert_str_eq(at(document, "message_text"), "no date");
    assert_contains(at(document, "attrs_text"), "\"due\":\"soon\"");
}

Test(elasticsearch, an_index_that_takes_no_more_fields_gets_the_document_as_its_message) {
    struct setting setting = start("");
    send_otlp(&setting, "first", "");
    max_fields = json_object_size(mapping);
    json_t *document = send_otlp(&setting, "second", ATTRIBUTE("new", "int", "1"));
    cr_assert_str_eq(at(parse_json(at(document, "message")), "attrs/new"), "1");
    cr_assert_str_eq(at(parse_json(at(document, "message")), "ref"), at(document, "ref"));
}

Test(elasticsearch, a_url_may_end_in_the_index) {
    static const char *const cases[][3] = { { "/own", "POST /own/_bulk ", "{\"create\":{\"_id\"" },
                                            { "/own/?pipeline=a", "POST /own/_bulk?pipeline=a ",
                                              "{\"create\":{\"_id\"" },
                                            { "/own/_bulk", "POST /own/_bulk ", "{\"create\":{\"_id\"" },
                                            { "/_bulk/", "POST /_bulk ", "{\"_index\":\"logyard\"" } };
    struct mock mock = mock_listening();
    must("echo one | logyard import --data data -");
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        rig_configure("data",
                      text("outputs: {out: {" BULK ", url: \"http://127.0.0.1:%d%s\"}}", mock.port, cases[i][0]));
        pid_t replay = spawn("exec logyard replay -c data.yaml out one 2>replay.err");
        mock_play(&mock, opensearch, 1);
        assert_contains(mock.head, cases[i][1]);
        assert_contains(mock.body.data, cases[i][2]);
        cr_assert_eq(reap(replay, 0), 0);
    }
}
