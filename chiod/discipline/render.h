/*
 * Turns characters into what a terminal can print. It adds page headings, and writes escapes for
 * the characters and the letter case that the terminal lacks.
 */
#ifndef CHIOD_DISCIPLINE_RENDER_H
#define CHIOD_DISCIPLINE_RENDER_H

#include "chiod/discipline/carriage.h"

/* Prints any character of a program's output. */
void render_put(struct carriage *carriage, uint32_t c);

/* Prints text of the discipline's own, such as a prompt. It uses no escapes. */
void render_text(struct carriage *carriage, const char *text);

/* Echoes a key as a terminal that prints its own keys would. Most controls print nothing. */
void render_echo(struct carriage *carriage, uint32_t key);

/* Whether the next thing printed will be a heading. */
bool render_heading_due(const struct carriage *carriage);

#endif
