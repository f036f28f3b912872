#include "chiod/line/quota.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <bsd/sys/tree.h>

#include "common/name.h"
#include "common/xalloc.h"

struct quota {
	RB_ENTRY(quota) node;
	char name[NAME_SIZE];
	size_t lines, excess;
};

static int compare(const struct quota *a, const struct quota *b)
{
	return strcmp(a->name, b->name);
}

RB_HEAD(quotas, quota);
RB_GENERATE_INTERNAL(quotas, quota, node, compare, __attribute__((unused)) static)

static struct quotas quotas;

static struct quota key_of(const char *line_name)
{
	struct quota key = {0};

	snprintf(key.name, sizeof(key.name), "%.*s", (int)strcspn(line_name, "/"), line_name);
	return key;
}

struct quota *quota_join(const char *line_name)
{
	struct quota key = key_of(line_name), *quota = RB_FIND(quotas, &quotas, &key);

	if (quota == NULL) {
		quota = xmalloc(sizeof(*quota));
		*quota = key;
		RB_INSERT(quotas, &quotas, quota);
	}
	quota->lines++;
	return quota;
}

void quota_leave(struct quota *quota)
{
	if (--quota->lines > 0)
		return;
	RB_REMOVE(quotas, &quotas, quota);
	free(quota);
}

bool quota_lines_full(const char *line_name)
{
	struct quota key = key_of(line_name), *quota = RB_FIND(quotas, &quotas, &key);

	return quota != NULL && quota->lines >= QUOTA_LINES_MAX;
}

void quota_count_excess(struct quota *quota, size_t before, size_t after)
{
	quota->excess = quota->excess - before + after;
}

bool quota_input_full(const struct quota *quota)
{
	return quota->excess >= QUOTA_EXCESS_MAX;
}
