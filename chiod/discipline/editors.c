#include "chiod/discipline/editors.h"

#include "chiod/discipline/cpv.h"
#include "chiod/discipline/multics.h"

const struct editor *editor_for(const struct options *options)
{
	/*
	 * With DISCIPLINE_NONE no key reaches an editor, but one may have to finish a
	 * partial line.
	 */
	return options->discipline == DISCIPLINE_CPV ? &cpv_editor : &multics_editor;
}
