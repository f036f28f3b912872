/* Every line, by name. One exists while a concentrator has its port or something here wants it. */
#ifndef CHIOD_LINE_REGISTRY_H
#define CHIOD_LINE_REGISTRY_H

#include "chiod/line/line.h"

#define REGISTRY_MAX 100000

/* At start and at each reload. */
void registry_configure(const struct chiod_config *config);
void registry_finish(void);

const struct line_config *registry_config(const char *name);
const struct termtypes *registry_types(void);
/* The options of a line's discipline, as its config has them. */
const struct options *registry_options(const struct line *line);

struct line *registry_find(const char *name);
/* Finds or makes it. Returns NULL if there are REGISTRY_MAX. */
struct line *registry_get(const char *name);
/* In order of name; NULL gives the first, and follows the last. */
struct line *registry_next(struct line *line);

/* Something has let go of a line. Those that nothing wants are freed a little later. */
void registry_tidy(void);

#endif
