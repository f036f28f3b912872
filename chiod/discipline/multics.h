/*
 * The Multics line editor. It only stores keys while a line is typed. When the line ends, it puts
 * the line in canonical form, and then applies kill characters, erase characters and escapes.
 */
#ifndef DISCIPLINE_MULTICS_H
#define DISCIPLINE_MULTICS_H

#include "chiod/discipline/editor.h"

extern const struct editor multics_editor;

#endif
