/* Chooses a line editor. A new discipline's editor is added to editors.c. */
#ifndef DISCIPLINE_EDITORS_H
#define DISCIPLINE_EDITORS_H

#include "chiod/discipline/editor.h"

/* Returns the editor for options->discipline. */
const struct editor *editor_for(const struct options *options);

#endif
