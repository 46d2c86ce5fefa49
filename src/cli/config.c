#include "cli/config.h"

#include <ctype.h>
#include <ini.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

#include "io/source/words.h"
#include "io/store/locked_output.h"
#include "io/text/decoder.h"

enum { LARGEST_CONFIG = 1 << 25 };

/* inih cuts lines at 200 bytes, and a list of columns is often longer. It is therefore shown only
   the head of each line, which settles sections, comments and keys; values come from the whole. */
typedef struct {
    arguments *args;
    const char *path, *folder;
    unsigned trait; /* if set, other keys are passed over */
    char *rest, *line;
    size_t line_number, first_line[MOST_OPTIONS];
    mfgmix_status status;
} config_reader;

static char *next_line(char *head, int size, void *context) {
    config_reader *r = context;
    if (r->status || !*r->rest)
        return NULL;
    r->line = r->rest;
    r->rest += strcspn(r->rest, "\n");
    if (*r->rest)
        *r->rest++ = '\0';
    r->line_number++;
    (void)snprintf(head, (size_t)size, "%.*s\n", size - 8, r->line);
    return head;
}

/* Cuts the value out of a line, in place. A comment starts at a ; after a space or a # between
   spaces, outside quotes. Quotes around the whole value are dropped, and doubled ones inside it
   halved. */
static char *extract_value(char *line) {
    char *value = line + strcspn(line, "=:");
    value += (*value != '\0');
    while (isblank((unsigned char)*value) || !strncmp(value, "\u00a0", 2))
        value += isblank((unsigned char)*value) ? 1 : 2;
    char *end = value, quote = *value == '\'' ? '\'' : '"';
    size_t closed_at = 0;
    for (bool quoted = false; *end; end++) {
        quoted ^= *end == quote;
        if (!quoted && !closed_at && end[1] != quote)
            closed_at = (size_t)(end - value) + 1;
        bool marks = *end == ';' || (*end == '#' && (!end[1] || isblank((unsigned char)end[1])));
        if (!quoted && marks && end > value && isblank((unsigned char)end[-1]))
            break;
    }
    while (end > value && isblank((unsigned char)end[-1]))
        end--;
    *end = '\0';
    if (*value != quote || closed_at != (size_t)(end - value) || closed_at < 2)
        return value;
    char *to = value;
    for (const char *from = value + 1; from < end - 1; from += 1 + (*from == quote))
        *to++ = *from;
    *to = '\0';
    return value;
}

static mfgmix_status read_switch(const char **value) {
    static const char *const words[] = {"true", "false", "yes", "no", "on", "off", "1", "0"};
    for (size_t i = 0; i < sizeof words / sizeof *words; i++)
        if (!strcasecmp(*value, words[i])) {
            *value = words[i % 2];
            return MFGMIX_OK;
        }
    return bad_input("'%s' is neither true nor false", *value);
}

static mfgmix_status take_key(config_reader *r, const char *key, const char *origin) {
    char name[80] = "";
    key += strspn(key, "-");
    for (size_t i = 0; key[i] && i + 1 < sizeof name; i++)
        name[i] = key[i] == '_' ? '-' : (char)tolower((unsigned char)key[i]);
    const option_spec *option = NULL;
    mfgmix_status status = find_option(r->args->command, name, &option);
    if (r->trait && (status || !(option->traits & r->trait)))
        return MFGMIX_OK;
    if (status)
        return status;
    size_t *first_line = &r->first_line[option - OPTIONS];
    bool repeated = *first_line != 0;
    if (repeated && !adds_up(option))
        return bad_input("%s was already set on line %zu", name, *first_line);
    *first_line = r->line_number;

    const char *value = extract_value(r->line);
    if (!*value && strcmp(name, "missing") != 0)
        return bad_input("%s has no value; give one, or delete the line", name);
    status = option->argument ? MFGMIX_OK : failed_at(read_switch(&value), name);
    argument *given = &r->args->given[option - OPTIONS];
    /* The command line overrides a config, but further missing values join those of a model. */
    bool joins = r->trait ? !strcmp(name, "also-missing") : repeated && given->origin;
    if (status || given->value)
        return !status && joins ? extend_argument(r->args, option, value) : status;
    status = set_argument(r->args, option, value, origin, r->folder);
    given->inherited = r->trait != 0;
    return status;
}

static int on_key(void *context, const char *section, const char *key, const char *head) {
    (void)section;
    (void)head;
    config_reader *r = context;
    char *origin = format_string(&r->status, "%s: line %zu", r->path, r->line_number);
    if (!r->status)
        r->status = failed_at(take_key(r, key, origin), origin);
    free(origin);
    return 1;
}

static mfgmix_status parse(config_reader *r) {
    int bad_line = ini_parse_stream(next_line, r, on_key, r);
    if (bad_line)
        return bad_input("%s: line %d is not 'key = value', a [section] or a comment; if this is "
                         "the data, give it with --input",
                         r->path, bad_line);
    return r->status;
}

/* Gives the lines trimmed, as a stored config has them. */
static mfgmix_status read_text(const char *path, text *all) {
    decoder in;
    mfgmix_status status = decoder_open(path, NULL, &in);
    in.advice = "save a config as UTF-8; if this is the data, give it with --input";
    text_append(all, "", 0);
    while (!status && !(status = decoder_peek(&in)) && in.line) {
        char *line = trimmed(in.line, &status);
        if (line)
            text_print(all, "%s\n", line);
        free(line);
        if (all->length > LARGEST_CONFIG)
            status = bad_input(
                "%s: is not an INI config; if this is the data, give it with --input", path);
        decoder_advance(&in);
    }
    decoder_close(&in);
    return status ? status : all->status;
}

mfgmix_status read_config(const char *path, arguments *args) {
    text all = {0};
    mfgmix_status status = read_text(path, &all);
    const char *slash = strrchr(path, '/');
    char *folder = slash ? format_string(&status, "%.*s", (int)(slash - path), path) : NULL;
    config_reader r = {.args = args, .path = path, .folder = folder, .rest = all.bytes};
    if (!status)
        status = parse(&r);
    free(folder);
    text_free(&all);
    return status;
}

static mfgmix_status inherit(const char *ini, const char *path, unsigned trait, arguments *args) {
    mfgmix_status status = MFGMIX_OK;
    char *copy = copy_string(ini, &status);
    char *place = format_string(&status, "the config in %s", path);
    config_reader r = {.args = args, .path = place, .trait = trait, .rest = copy};
    if (!status)
        status = parse(&r);
    free(copy);
    free(place);
    return status;
}

mfgmix_status inherit_config(const char *ini, const char *path, arguments *args) {
    if (!ini)
        return MFGMIX_OK;
    arguments of_fit = {.command = FIT};
    mfgmix_status status = inherit(ini, path, IS_PATH | MAY_BE_PATH, &of_fit);
    const char *fitted_input = value_of(&of_fit, "input");
    bool same = is_among(COMMANDS[args->command].name, "select|bootstrap|relate") && fitted_input &&
                value_of(args, "input") && is_same_file(fitted_input, value_of(args, "input"));
    arguments_free(&of_fit);
    const unsigned traits =
        FROM_FIT | (same ? FROM_SAME_INPUT : 0U) | (args->command == SELECT ? TO_SELECT : 0U);
    return status ? status : inherit(ini, path, traits, args);
}

mfgmix_status check_design_is_kept(const fitted_model *stored, const arguments *args,
                                   const shard *rows) {
    if (!stored->config)
        return MFGMIX_OK;
    arguments of_fit = {.command = FIT};
    mfgmix_status status = inherit(stored->config, stored->path, FROM_SAME_INPUT, &of_fit);
    static const char *const names[] = {"weights", "cluster", "strata"};
    /* A converted file brings these with it. */
    const bool present[] = {rows->weighted, side_find(&rows->side, AS_CLUSTER) != NULL,
                            side_find(&rows->side, AS_STRATUM) != NULL};
    text forgotten = {0};
    for (size_t i = 0; i < sizeof names / sizeof *names; i++) {
        if (present[i] || value_of(args, names[i]) || !value_of(&of_fit, names[i]))
            continue;
        text_print(&forgotten, " --%s ", names[i]);
        append_for_shell(&forgotten, value_of(&of_fit, names[i]));
    }
    if (forgotten.length && is_on(args, "as-is"))
        notice(NOTICE_WARNING, "%s: was fitted with%s, which --as-is leaves out here", stored->path,
               text_string(&forgotten));
    else if (!status && forgotten.length)
        status = bad_input("%s: was fitted to another file with%s, which cannot be carried over to "
                           "these rows; give the same here, or --as-is if they were not sampled so",
                           stored->path, text_string(&forgotten));
    text_free(&forgotten);
    arguments_free(&of_fit);
    return status;
}

static void write_line(const char *key, const char *folder, const char *value, text *out) {
    text whole = {0};
    text_print(&whole, "%s%s%s", folder ? folder : "", folder ? "/" : "", value);
    const char *at = text_string(&whole);
    bool quoted = !*at || strpbrk(at, ";#\"'") || !isgraph((unsigned char)*at) ||
                  !isgraph((unsigned char)at[whole.length - 1]);
    text_print(out, "%s = %s", key, quoted ? "\"" : "");
    for (; *at; at++) {
        text_append(out, *at == '\n' || *at == '\r' ? " " : at, 1);
        text_append(out, at, *at == '"');
    }
    text_print(out, "%s\n", quoted ? "\"" : "");
    out->status = out->status ? out->status : whole.status;
    text_free(&whole);
}

void write_config(const arguments *args, text *out) {
    char *here = getcwd(NULL, 0);
    text_print(out, "[%s]\n", COMMANDS[args->command].name);
    for (const option_spec *option = OPTIONS; option->name; option++) {
        const char *stored = args->given[option - OPTIONS].stored;
        const char *value = stored ? stored : value_of(args, option->name);
        bool relative = value && option->traits & IS_PATH && value[0] != '/';
        if (value && applies_to(option, args->command) && !(option->traits & THIS_LAUNCH))
            write_line(option->name, relative ? here : NULL, value, out);
    }
    free(here);
}

void write_identity(const arguments *args, text *out) {
    for (const option_spec *option = OPTIONS; option->name; option++) {
        const char *value = value_of(args, option->name);
        if (!value || !applies_to(option, args->command) || !(option->traits & DECIDES) ||
            option->traits & IS_PATH)
            continue;
        double number = 0;
        bool is_number = strcmp(option->name, "seed") != 0 &&
                         strcmp(option->name, "blank-as") != 0 && parse_real(value, &number);
        write_line(option->name, NULL, is_number ? numeral_of(number).digits : value, out);
    }
}
