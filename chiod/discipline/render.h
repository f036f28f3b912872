/* Printing characters on a device that may lack them: escapes, case shifts and headings. */
#ifndef CHIOD_DISCIPLINE_RENDER_H
#define CHIOD_DISCIPLINE_RENDER_H

#include "chiod/discipline/carriage.h"

/* Prints any character of a program's output. */
void render_put(struct carriage *carriage, uint32_t c);

/* Prints the discipline's own words, such as a prompt, without escapes for case. */
void render_say(struct carriage *carriage, const char *text);

/* Shows a key as a terminal that printed its own would. Most controls show nothing. */
void render_echo(struct carriage *carriage, uint32_t key);

/* Whether the next thing printed will be a heading. */
bool render_heading_due(const struct carriage *carriage);

#endif
