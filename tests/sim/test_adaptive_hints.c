/* A link that doesn't come up says why within 15 seconds, and a sound one says nothing. */
#include <string.h>

#include "common/efcl/prng.h"
#include "common/xalloc.h"
#include "tests/sim/seeds.h"
#include "tests/sim/traffic.h"
#include "tests/unit/unit.h"

#define PATIENCE (15 * SEC)

static const uint32_t rates[] = {30, 960, 11520};

static void assert_named(struct traffic *traffic, enum pair_side side, const char *words)
{
	const struct traffic_end *end = &traffic->ends[side];

	if (strstr(end->hint[0] != '\0' ? end->hint : end->fault, words) == NULL)
		fail_msg("wanted \"%s\", but got \"%s\" and \"%s\"", words, end->hint, end->fault);
	assert_int_equal(end->events[EFCL_UP], 0);
}

static void name_line_faults(uint64_t seed)
{
	static const struct {
		struct wire_config line;
		struct efcl_config dcc, host;
		const char *dcc_says, *host_says;
	} cases[] = {
		{{.drops = 1}, .dcc_says = "nothing arrives"},
		{{.drops = 1, .hears_itself = true},
		 {.half_duplex = true},
		 {.half_duplex = true},
		 .dcc_says = "nothing arrives"},
		{{.bursts = 1, .burst_len = 1}, .dcc_says = "same speed"},
		{{.seven_bits = true}, .dcc_says = "alphabet = \"7bit\""},
		{{.seven_bits = true, .swallows_xon = true}, .dcc_says = "alphabet = \"7bit\""},
		{{.seven_bits = true},
		 {.alphabet = EFCL_NO_XON},
		 {.alphabet = EFCL_NO_XON},
		 .dcc_says = "top bit"},
		{{.swallows_xon = true}, .dcc_says = "alphabet = \"no-xon\""},
		{{0},
		 {.alphabet = EFCL_NO_XON},
		 {0},
		 "other has alphabet = \"8bit\"",
		 "other has alphabet = \"no-xon\""},
		{{0},
		 {.alphabet = EFCL_NO_XON},
		 {.alphabet = EFCL_7BIT},
		 "other has alphabet = \"7bit\"",
		 "other has alphabet = \"no-xon\""},
		{{.seven_bits = true},
		 {0},
		 {.alphabet = EFCL_7BIT},
		 "other has alphabet = \"7bit\"",
		 "other has alphabet = \"8bit\""},
		{{0},
		 {.half_duplex = true},
		 {0},
		 "other has duplex = \"full\"",
		 "other has duplex = \"half\""},
		{{0},
		 {0},
		 {.half_duplex = true},
		 "other has duplex = \"half\"",
		 "other has duplex = \"full\""},
	};

	for (size_t i = 0; i < NELEM(cases); i++) {
		struct wire_config line = cases[i].line;
		struct efcl_config dcc = cases[i].dcc, host = cases[i].host;

		line.rate = dcc.rate = host.rate = rates[seed % NELEM(rates)];
		line.delay = 50 * MSEC;

		struct traffic *traffic = traffic_create(&line, seed);

		traffic_boot(traffic, PAIR_DCC, &dcc);
		traffic_boot(traffic, PAIR_HOST, &host);
		for (int round = 0; round < 3; round++) {
			pair_run(traffic->pair, PATIENCE);
			assert_named(traffic, PAIR_DCC, cases[i].dcc_says);
			assert_named(traffic, PAIR_HOST,
				     cases[i].host_says ? cases[i].host_says : cases[i].dcc_says);
		}
		traffic_destroy(traffic);
	}
}

static void faults_of_the_line_and_of_the_settings_are_named_at_both_ends(void **state)
{
	seeds_run(name_line_faults, 24);
}

static void a_line_that_works_one_way_is_named_at_the_end_that_hears(void **state)
{
	struct efcl_config config = {.rate = 960};
	struct traffic *traffic = traffic_create(&(struct wire_config){.rate = 960}, 1);

	wire_set_outage(traffic->pair->ends[PAIR_HOST].wire, true);
	traffic_boot(traffic, PAIR_DCC, &config);
	traffic_boot(traffic, PAIR_HOST, &config);
	pair_run(traffic->pair, PATIENCE);
	assert_named(traffic, PAIR_DCC, "nothing arrives");
	assert_named(traffic, PAIR_HOST, "doesn't hear this one");
	traffic_destroy(traffic);
}

static void a_login_prompt_is_named_for_either_profile(void **state)
{
	static const char prompt[] = "\r\nboard login: ";

	for (enum efcl_profile profile = EFCL_ADAPTIVE; profile <= EFCL_CLASSIC; profile++) {
		struct traffic *traffic = traffic_create(&(struct wire_config){.rate = 960}, 1);

		traffic_boot(traffic, PAIR_DCC, &(struct efcl_config){profile, .rate = 960});
		wire_send(traffic->pair->ends[PAIR_HOST].wire, (const uint8_t *)prompt,
			  strlen(prompt), traffic->pair->now);
		pair_run(traffic->pair, 4 * PATIENCE);
		assert_named(traffic, PAIR_DCC, "getty");
		assert_int_equal(traffic->ends[PAIR_DCC].events[EFCL_HINT], 1);
		traffic_destroy(traffic);
	}
}

static void hint_nothing(uint64_t seed)
{
	struct wire_config line = {.rate = rates[seed % NELEM(rates)], .delay = 50 * MSEC};
	struct efcl_config config = {.rate = line.rate, .half_duplex = seed & 1};
	struct traffic *traffic = traffic_start(&line, &config, seed);

	line.bit_errors = line.rate > 30 ? 1e-4 : 0;
	traffic_set_line(traffic, &line);
	traffic_send(traffic, PAIR_HOST, TRAFFIC_FLOOD);
	pair_run(traffic->pair, 60 * SEC);
	assert_string_equal(traffic->ends[PAIR_DCC].hint, "");
	assert_string_equal(traffic->ends[PAIR_HOST].hint, "");
	traffic_destroy(traffic);
}

static void a_line_that_is_only_slow_or_noisy_draws_no_hint(void **state)
{
	seeds_run(hint_nothing, 12);
}

/* The end of a frame can look like the header of error correction, above all in seven bits. */
static void count_no_errors(uint64_t seed)
{
	struct efcl_config config = {
		.rate = 11520, .half_duplex = seed & 1, .alphabet = seed % (EFCL_7BIT + 1)};
	struct traffic *traffic =
		traffic_start(&(struct wire_config){.rate = 11520}, &config, seed);

	for (int key = 0; key < 100; key++)
		traffic_echo(traffic);
	assert_int_equal(traffic_stats(traffic, PAIR_DCC).errors, 0);
	assert_int_equal(traffic_stats(traffic, PAIR_HOST).errors, 0);
	traffic_destroy(traffic);
}

static void a_clean_line_shows_no_errors(void **state)
{
	seeds_run(count_no_errors, 120);
}

/* Noise can't always be told from collisions, so this counts how often it is mistaken. */
static void heavy_noise_is_seldom_taken_for_collisions(void **state)
{
	const unsigned runs = 20;
	unsigned mistaken = 0;

	for (unsigned seed = 1; seed <= runs; seed++) {
		struct wire_config line = {.rate = 11520,
					   .delay = 50 * MSEC,
					   .bit_errors = seed & 1 ? 1e-4 : 3e-3,
					   .uart = true};
		struct traffic *traffic =
			traffic_start(&line, &(struct efcl_config){.rate = line.rate}, seed);

		traffic_send(traffic, PAIR_HOST, TRAFFIC_FLOOD);
		pair_run(traffic->pair, 8 * SEC);
		mistaken += strstr(traffic->ends[PAIR_DCC].hint, "collisions") != NULL ||
			    strstr(traffic->ends[PAIR_HOST].hint, "collisions") != NULL;
		traffic_destroy(traffic);
	}
	assert_in_range(mistaken, 0, runs / 10);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		seeded_test(faults_of_the_line_and_of_the_settings_are_named_at_both_ends),
		cmocka_unit_test(a_line_that_works_one_way_is_named_at_the_end_that_hears),
		cmocka_unit_test(a_login_prompt_is_named_for_either_profile),
		seeded_test(a_line_that_is_only_slow_or_noisy_draws_no_hint),
		seeded_test(a_clean_line_shows_no_errors),
		cmocka_unit_test(heavy_noise_is_seldom_taken_for_collisions),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
