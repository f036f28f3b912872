/* CP-V's line editor, which carries out the commands in Table One of the CP-V paper. */
#ifndef DISCIPLINE_CPV_H
#define DISCIPLINE_CPV_H

#include "chiod/discipline/editor.h"

extern const struct editor cpv_editor;

#endif
