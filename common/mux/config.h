/* What a multiplexer needs to know about its link. */
#ifndef COMMON_MUX_CONFIG_H
#define COMMON_MUX_CONFIG_H

#include <stdbool.h>
#include <stdint.h>

struct mux_config {
	bool host;     /* this is chiod's end */
	bool classic;  /* the link's profile is classic */
	uint32_t rate; /* classic only: the link's speed, in bytes a second on the wire */
};

#endif
