#include <jansson.h>

#include "digesters/step.h"
#include "tests/support/dice.h"
#include "tests/support/scratch.h"

static void redact_record(struct record *record, const char *replacement) {
    static const char *const fields[] = { "password", "Token", "authorization", "cookie", "Contraseña" };
    static struct arena arena;
    struct error error;
    step_list steps = { 0 };
    VECTOR_PUSH(&steps, (struct step){ &redact_step, .replacement = memory_string(span_of(replacement)) });
    for (size_t i = 0; i < COUNT_OF(fields); i++)
        VECTOR_PUSH(&steps.items->fields, memory_string(span_of(fields[i])));
    cr_assert_eq(redact_step.compile(steps.items, &error), 0);
    SCOPED(step_context_free) struct step_context context = { .arena = &arena, .max_size = 16 * MIB };
    step_list_run(&steps, record, 1, &context);
    step_list_free(&steps);
}

static const char *redacted(const char *message, const char *replacement) {
    struct record record = { .message = span_of(message) };
    redact_record(&record, replacement);
    return text_of(record.message);
}

/* An apostrophe in a case stands for a double quote, and a backtick for an apostrophe. */
static char *requoted(const char *written) {
    char *copy = text("%s", written);
    for (char *c = copy; *c; c++)
        *c = (char)(*c == '\'' ? '"' : *c == '`' ? '\'' : *c);
    return copy;
}

static void check(const char *const (*cases)[2], size_t count) {
    for (size_t i = 0; i < count; i++) {
        const char *got = redacted(requoted(cases[i][0]), "#"),
                   *wanted = requoted(cases[i][1] ? cases[i][1] : cases[i][0]);
        cr_expect_str_eq(got, wanted, "%s gave %s", requoted(cases[i][0]), got);
        cr_expect_str_eq(redacted(got, "#"), got, "%s changes when it is masked again", got);
    }
}

Test(redact, masks_all_that_follows_a_scheme) {
    static const char *const cases[][2] = {
        { "headers Authorization: Token abc status=200", "headers Authorization: Token # status=200" },
        { "authorization=Basic YTpi== user=ann", "authorization=Basic # user=ann" },
        { "Authorization=SSWS 00abc n=1", "Authorization=# n=1" },
        { "authorization=abc user=ann", "authorization=# user=ann" },
        { "Authorization: Custom key=abc", "Authorization: #" },
        { "Authorization: Token token='a b' x=1", "Authorization: Token # x=1" },
        { "Authorization: Bearer 'abc' x=1", "Authorization: Bearer '#' x=1" },
        { "Authorization: Digest username='a', response='b c'\r\nHost: h", "Authorization: Digest #\r\nHost: h" },
        { "Authorization: AWS4-HMAC-SHA256 Credential=a/b, SignedHeaders=host;x-date, Signature=ff n=1",
          "Authorization: AWS4-HMAC-SHA256 # n=1" },
        { "curl -H 'Authorization: Token abc' -H `Cookie: a=1; b=2` url",
          "curl -H 'Authorization: Token #' -H `Cookie: #` url" },
        { "Set-Cookie: a=; Secure; b=2\nHost: h", "Set-Cookie: #\nHost: h" },
        { "map[Authorization:[Token abc] Host:[h]]", "map[Authorization:# Host:[h]]" },
    };
    check(cases, COUNT_OF(cases));
}

Test(redact, masks_a_whole_value_whatever_it_holds) {
    static const char *const cases[][2] = {
        { "password=a,b;c&d}e'f user=ann", "password=# user=ann" },
        { "password=a,user=ann", "password=#,user=ann" },
        { "login(password=a), next", "login(password=#), next" },
        { "password: correct horse battery, user: ann", "password: #, user: ann" },
        { "password = two words\nuser = ann", "password = #\nuser = ann" },
        { "token=Some('a b') n=1", "token=# n=1" },
        { "token=b`a b` n=1", "token=# n=1" },
        { "cookie={a=1, b={c=2}} n=1", "cookie=# n=1" },
        { "{`cookie`: {`a`: `}`}, `n`: 1}", "{`cookie`: #, `n`: 1}" },
        { "password=`it``s a \\` b` n=1", "password=`#` n=1" },
        { "password='never closed", "password='#" },
        { "{'password'=>'a b', :token => 'c'} [password] => d e", "{'password'=>'#', :token => '#'} [password] => #" },
        { "user[password]=a&user%5Bpassword%5D=b&token[]=c&cookie.sid=d&n=1",
          "user[password]=#&user%5Bpassword%5D=#&token[]=#&cookie.sid=#&n=1" },
        { "db:\n  password: |\n    a\n    b\n  token:\n  - c\n  - d\n  n: 1",
          "db:\n  password: #\n  token:\n  #\n  n: 1" },
        { "<a><ns:Password>a b</ns:Password><n>1</n></a>", "<a><ns:Password>#</ns:Password><n>1</n></a>" },
        { "<cookie><a>1</a><b/><![CDATA[</x>]]></cookie><n>1</n>", "<cookie>#</cookie><n>1</n>" },
        { "a 5' disk password='a b' n='1'", "a 5' disk password='#' n='1'" },
        { "msg='with password='a b' inside' n=1", "msg='with password='#' inside' n=1" },
        { "CONTRASEÑA=a password=caf\xe9s n=1", "CONTRASEÑA=# password=# n=1" },
        { "the password is wrong; tokens=5 usage: <token> x", NULL },
        { "com.acme.token.Service: started", NULL },
        { "Error: bad token: abc\n\tat a.B(B.java:1)", "Error: bad token: #\n\tat a.B(B.java:1)" },
    };
    check(cases, COUNT_OF(cases));
}

Test(redact, masks_the_argument_of_a_long_option) {
    static const char *const cases[][2] = {
        { "mysql --password abc --user ann", "mysql --password # --user ann" },
        { "COMMAND=login --api-token\t`a b` now", "COMMAND=login --api-token\t`#` now" },
        { "{'cmd':'login --token \\'a b\\'','n':1}", "{'cmd':'login --token \\'#\\'','n':1}" },
        { "{'cmd':'login --token ','n':1}", NULL },
        { "--token = abc", "--token = #" },
        { "q=--token%3Dabc", "q=--token%3D#" },
        { "psql --password --host db --tokens 5 a--token b", NULL },
    };
    check(cases, COUNT_OF(cases));
}

Test(redact, leaves_json_valid) {
    static const char *const cases[][2] = {
        { "{'token':null,'password':-1.5e3,'cookie':true}", "{'token':'#','password':'#','cookie':'#'}" },
        { "{'cookie':{'a':['}',{'b':'\\''}]},'n':1}", "{'cookie':'#','n':1}" },
        { "{\n 'token' : [\n  [1],\n  2\n ],\n 'n': 1\n}", "{\n 'token' : '#',\n 'n': 1\n}" },
        { "{'m':'enter password:','n':'1'}", NULL },
        { "{'m':'token={a','o':'token=`b','n':1}", "{'m':'token=#','o':'token=`#','n':1}" },
        { "{'m':'token=a\\\\','n':1}", "{'m':'token=#','n':1}" },
        { "{'token':'','n':['password','x']}", NULL },
        { "{'pass\\u0077ord':'a','contrase\\u00f1a':'b'}", "{'pass\\u0077ord':'#','contrase\\u00f1a':'#'}" },
        { "cut short {'cookie':{'a':'b", "cut short {'cookie':'#'" },
    };
    check(cases, COUNT_OF(cases));
}

Test(redact, sees_through_colours_and_escapes) {
    static const char *const cases[][2] = {
        { "\x1b[3mpassword\x1b[0m\x1b[2m=\x1b[0ma\x1b[1mb\x1b[0m n=1",
          "\x1b[3mpassword\x1b[0m\x1b[2m=\x1b[0m#\x1b[0m n=1" },
        { "pass\x1b[1;31m\x1b[Kword\x1b(B\x1b[m: \x1b[32m'a b'\x1b[0m",
          "pass\x1b[1;31m\x1b[Kword\x1b(B\x1b[m: \x1b[32m'#'\x1b[0m" },
        { "#033[3mtoken#033[0m=a n=1", "#033[3mtoken#033[0m=# n=1" },
        { "{'m':'\\u001b[3mtoken\\u001b[0m=a\\nnext'}", "{'m':'\\u001b[3mtoken\\u001b[0m=#\\nnext'}" },
        { "{'m':'{\\'cookie\\':{\\'a\\':1},\\'n\\':1}'}", "{'m':'{\\'cookie\\':\\'#\\',\\'n\\':1}'}" },
        { "{'m':'{\\u0022token\\u0022:\\u0022a\\u0022} token\\u003db'}",
          "{'m':'{\\u0022token\\u0022:\\u0022#\\u0022} token\\u003d#'}" },
        { "body={\\'token\\':\\'a\\\\\\'b\\',\\'cookie\\':[\\']\\']}",
          "body={\\'token\\':\\'#\\',\\'cookie\\':\\'#\\'}" },
        { "{'m':'{\\'token\\':\\'cut sho", "{'m':'{\\'token\\':\\'#" },
        { "1,'{''token'':''a b'',''n'':1}'", "1,'{''token'':''#'',''n'':1}'" },
        { "'{\\x22token\\x22:\\x22a b\\x22}' 200", "'{\\x22token\\x22:\\x22#\\x22}' 200" },
        { "GET /?next=%2Fa%3Ftoken%3Dabc%26n%3D1&m=2", "GET /?next=%2Fa%3Ftoken%3D#%26n%3D1&m=2" },
        { "q=%7B%22token%22%3A5%7D", "q=%7B%22token%22%3A%22#%22%7D" },
    };
    check(cases, COUNT_OF(cases));
}

Test(redact, masks_attributes_their_members_and_what_they_hold) {
    SCOPED_BUFFER struct buffer attrs = { 0 }, shown = { 0 };
    attrs_append(&attrs, (struct attr){ SPAN("db.Password"), SPAN("1234"), ATTR_INTEGER, ATTR_RECORD });
    attrs_append(&attrs, (struct attr){ SPAN("cookie.sid"), SPAN("a"), ATTR_STRING, ATTR_RESOURCE });
    attrs_append(&attrs, (struct attr){ SPAN("request"), SPAN("{\"token\":[1],\"n\":1}"), ATTR_JSON, ATTR_RECORD });
    attrs_append_string(&attrs, SPAN("header"), SPAN("Authorization: Token a"));
    attrs_append_string(&attrs, SPAN("tokens"), SPAN("5"));
    struct record record = { .attrs = buffer_span(&attrs) };
    redact_record(&record, "#");
    for (struct attr attr; attrs_next(&record.attrs, &attr);)
        buffer_format(&shown, "%.*s%s|", SPAN_FORMAT(attr.value), attr.type == ATTR_STRING ? "" : " (typed)");
    cr_assert_str_eq(buffer_string(&shown), "#|#|{\"token\":\"#\",\"n\":1} (typed)|Authorization: Token #|5|");
}

Test(redact, masks_a_value_whose_key_ends_the_syslog_header) {
    static const char *const cases[][3] = {
        { "<13>password: ", "two words, user: ann", "#, user: ann" },
        { "<13>Dec 19 08:00:00 web-01 Authorization: ", "Token abc token=d", "Token # token=#" },
        { "<13>Dec 19 08:00:00 password ", "= abc", "= #" },
        { "<13>user[password]: ", "abc", "#" },
        { "<13>Dec 19 08:00:00 token ", "was renewed", "was renewed" },
        { "<13>Dec 19 08:00:00 web-01 token[7]: ", "renewed", "renewed" },
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct record record = { .header = span_of(cases[i][0]), .message = span_of(cases[i][1]) };
        redact_record(&record, "#");
        cr_expect_str_eq(text_of(record.header), cases[i][0]);
        cr_expect_str_eq(text_of(record.message), cases[i][2]);
    }
}

/* A text on which a careless scanner looks ahead or back again at every byte. */
Test(redact, finishes_on_hostile_text, .timeout = 120) {
    static const char *const pieces[] = { "\\",    "\"",   "token:",   "<token>",    "%25",
                                          " ",     "=",    "token=( ", "token=a ( ", "<token> ",
                                          "\x1b[", " \"a", "a.",       "token=a=b;", "token: a\n" };
    for (size_t i = 0; i < COUNT_OF(pieces); i++) {
        const char *line = text("token=hunter2 %s", repeated(pieces[i], 1000000 / strlen(pieces[i])));
        cr_assert(!strstr(redacted(line, "#"), "hunter2"));
    }
    cr_assert(!strstr(redacted(text("a=token%%%s3Dhunter2", repeated("25", 1000)), "#"), "hunter2"));
}

static const char *random_text(struct dice *dice, const char *core) {
    static const char *const noise[] = { "\"", "'", "\\", "{",  "}", "[", "]",   ",",
                                         ":",  "=", " ",  "\n", "a", "é", "%3D", "\x1b[0m" };
    const char *result = core;
    for (size_t count = roll(dice, 5); count; count--)
        result = text("%s%s", result, PICK(dice, noise));
    return result;
}

/* Everything under a secret key says "hunter2". Some strings hold JSON in turn. */
static json_t *random_json(struct dice *dice, unsigned depth, bool is_secret) {
    size_t kind = roll(dice, depth ? 6 : 3);
    if (kind < 3)
        return kind ? json_string(random_text(dice, is_secret   ? "hunter2"
                                                    : kind == 1 ? "plain"
                                                                : "token"))
                    : json_null();
    if (kind == 3) {
        json_t *inner = random_json(dice, depth - 1, is_secret);
        SCOPED_MEMORY char *dumped =
            json_dumps(inner, JSON_ENCODE_ANY | (roll(dice, 2) ? JSON_COMPACT : JSON_ENSURE_ASCII));
        json_decref(inner);
        return json_string(dumped);
    }
    json_t *parent = kind == 4 ? json_array() : json_object();
    for (size_t count = roll(dice, 4); count; count--) {
        bool has_secret_key = kind == 5 && roll(dice, 2);
        json_t *child = random_json(dice, depth - 1, is_secret || has_secret_key);
        if (kind == 4)
            json_array_append_new(parent, child);
        else
            json_object_set_new(
                parent, has_secret_key ? text("%zu_password", count) : random_text(dice, roll(dice, 4) ? "k" : "token"),
                child);
    }
    return parent;
}

Test(redact, random_json_stays_valid_and_loses_its_secrets) {
    struct dice dice = dice_seeded(13);
    for (int i = 0; i < 5000; i++) {
        json_t *root = json_pack("{so si}", "a", random_json(&dice, 5, false), "last", i);
        SCOPED_MEMORY char *line = json_dumps(root, i % 3 ? JSON_COMPACT : JSON_INDENT(1));
        const char *masked = redacted(line, "<\"\\>");
        json_t *parsed = json_loads(masked, 0, NULL);
        cr_assert(parsed && json_integer_value(json_object_get(parsed, "last")) == i && !strstr(masked, "hunter2"),
                  "%s gave %s", line, masked);
        json_decref(parsed);
        json_decref(root);
    }
}

/* Whatever stands before a plain pair, its value is masked. Under the sanitizers this also tries every boundary. */
Test(redact, random_punctuation_hides_no_later_secret) {
    static const char *const pieces[] = { "\"", "'",       "\\",    "\\\"",    "{",       "}", "[",   "]",
                                          "(",  ",",       ";",     ":",       "=",       " ", "\n",  "<",
                                          ">",  "/",       "token", "cookie",  "Bearer ", "a", "%3D", "%22",
                                          "%",  "\\u0022", "\\x",   "\x1b[0m", "\xff" };
    struct dice dice = dice_seeded(14);
    for (int i = 0; i < 30000; i++) {
        SCOPED_BUFFER struct buffer line = { 0 };
        for (size_t count = roll(&dice, 12); count; count--)
            buffer_append(&line, span_of(PICK(&dice, pieces)));
        SCOPED_MEMORY char *exact = memcpy(memory_resize(NULL, line.size + 1), buffer_string(&line), line.size);
        redact_record(&(struct record){ .message = { exact, line.size } }, "#");
        buffer_append(&line, SPAN(" password=hunter2"));
        if (strstr(redacted(buffer_string(&line), "#"), "hunter2"))
            cr_assert_fail("%s", line.data);
    }
}
