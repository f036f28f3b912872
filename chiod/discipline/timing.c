#include "chiod/discipline/timing.h"

#include <limits.h>

static const struct speed {
	unsigned cps_max;
	int after_return; /* padding after a return, in algorithms 2 and 4 */
	int after_tab;    /* padding after a tab, in algorithms 2, 3 and 4 */
	int line_min;     /* algorithms 3 and 4 pad a shorter line to this length */
	int divisor;      /* algorithm 5 divides the distance by this */
} speeds[] = {
	{10, 1, 1, 7, 60},   {15, 4, 1, 10, 50},        {30, 8, 2, 20, 18},
	{60, 12, 4, 40, 15}, {UINT_MAX, 15, 8, 40, 15},
};

static const struct speed *speed_of(const struct setup *setup)
{
	const struct speed *speed = speeds;

	while (setup->cps > speed->cps_max)
		speed++;
	return speed;
}

static int proportional_padding(const struct setup *setup, int distance)
{
	if (setup->timing == 1)
		return (distance + 15) / 10;
	return setup->timing == 5 ? (distance + 15) / speed_of(setup)->divisor : 0;
}

int timing_before_return(const struct setup *setup, int column)
{
	int lack = speed_of(setup)->line_min - column;

	return (setup->timing == 3 || setup->timing == 4) && lack > 0 ? lack : 0;
}

int timing_after_return(const struct setup *setup, int column)
{
	if (setup->timing == 2 || setup->timing == 4)
		return speed_of(setup)->after_return;
	return proportional_padding(setup, column);
}

int timing_after_tab(const struct setup *setup, int distance)
{
	if (setup->timing >= 2 && setup->timing <= 4)
		return speed_of(setup)->after_tab;
	return proportional_padding(setup, distance);
}
