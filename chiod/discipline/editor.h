/*
 * A line editor: the part of a discipline that decides what each typed key means. multics.c and
 * cpv.c each implement one, and editors.c chooses between them.
 */
#ifndef DISCIPLINE_EDITOR_H
#define DISCIPLINE_EDITOR_H

#include "chiod/discipline/typing.h"

struct editor {
	/* Handles one key: stores and echoes it, or carries out the command that it stands for. */
	enum discipline_outcome (*key)(struct typing *typing, uint32_t key);
	/* Handles BREAK, or a 2741's ATTN key. */
	enum discipline_outcome (*attention)(struct typing *typing);
	/* Whether the next printing key might not simply be echoed as itself. */
	bool (*next_key_special)(const struct typing *typing);
	/* Appends the text of the typed line to `message`, without the newlines that end it. */
	void (*finish)(struct typing *typing, struct message *message);
};

#endif
