#include <iconv.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

#include "common/link/key.h"
#include "common/xalloc.h"
#include "tests/unit/rig.h"

#define HALF "000102030405060708090a0b0c0d0e0f"
#define DIGITS HALF "101112131415161718191A1B1C1D1E1F"

static char why[512];

static void refused(const char *path, const char *cause)
{
	assert_int_equal(key_check(path, why, sizeof(why)), -1);
	assert_non_null(strstr(why, path));
	assert_non_null(strstr(why, cause));
}

static void a_key_is_read_as_editors_save_it(void **state)
{
	const char *texts[] = {DIGITS "\n", DIGITS, "\xef\xbb\xbf" DIGITS "\r\n",
			       "\n \t" DIGITS " \n\n"};
	struct key key;

	for (size_t i = 0; i < NELEM(texts); i++) {
		write_file("a.key", texts[i], 0600);
		assert_int_equal(key_read("a.key", &key, why, sizeof(why)), 0);
		for (int j = 0; j < KEY_LEN; j++)
			assert_int_equal(key.bytes[j], j);
	}
}

static void write_encoded(const char *encoding, const char *text)
{
	char bytes[512], *in = (char *)text, *out = bytes;
	size_t left = strlen(text), room = sizeof(bytes);
	iconv_t converter = iconv_open(encoding, "UTF-8");
	FILE *file;

	assert_int_equal(iconv(converter, &in, &left, &out, &room), 0);
	iconv_close(converter);
	write_file("a.key", "", 0600);
	file = xcheck(fopen("a.key", "w"));
	fwrite(bytes, 1, (size_t)(out - bytes), file);
	assert_int_equal(fclose(file), 0);
}

static void a_key_may_be_saved_as_utf16_or_utf32(void **state)
{
	const char *encodings[] = {"UTF-16LE", "UTF-16BE", "UTF-32LE", "UTF-32BE"};
	const char *texts[] = {DIGITS, "\xef\xbb\xbf" DIGITS "\r\n"};
	struct key key;

	for (size_t e = 0; e < NELEM(encodings); e++) {
		for (size_t i = 0; i < NELEM(texts); i++) {
			write_encoded(encodings[e], texts[i]);
			key_erase(&key);
			assert_int_equal(key_read("a.key", &key, why, sizeof(why)), 0);
			for (int j = 0; j < KEY_LEN; j++)
				assert_int_equal(key.bytes[j], j);
		}
		/* The low byte of U+0120 is a space. */
		write_encoded(encodings[e], DIGITS "\xc4\xa0");
		refused("a.key", "chioctl keygen");
	}
}

static void anything_but_64_digits_is_refused(void **state)
{
	const char *texts[] = {
		"", HALF, DIGITS "0", HALF " " HALF, "0x" DIGITS, DIGITS "\n" DIGITS};

	for (size_t i = 0; i < NELEM(texts); i++) {
		write_file("a.key", texts[i], 0600);
		refused("a.key", "chioctl keygen");
	}
}

static void the_group_may_have_access_and_others_may_not(void **state)
{
	chmod("lab.key", 0660);
	assert_int_equal(key_check("lab.key", why, sizeof(why)), 0);
	chmod("lab.key", 0604);
	refused("lab.key", "others can read");
	chmod("lab.key", 0602);
	refused("lab.key", "chmod o= lab.key");
}

static void what_is_not_a_file_is_refused_without_waiting(void **state)
{
	mkfifo("fifo", 0600);
	refused("fifo", "not a regular file");
	refused("keys", "not a regular file");
	refused("missing", "No such file");
}

static void a_name_never_leads_out_of_the_key_folder(void **state)
{
	struct key key;

	assert_int_equal(key_find("keys", "lab", &key, why, sizeof(why)), 0);
	assert_int_equal(key_find("keys", "../lab", &key, why, sizeof(why)), -1);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		RIG_TEST(a_key_is_read_as_editors_save_it),
		RIG_TEST(a_key_may_be_saved_as_utf16_or_utf32),
		RIG_TEST(anything_but_64_digits_is_refused),
		RIG_TEST(the_group_may_have_access_and_others_may_not),
		RIG_TEST(what_is_not_a_file_is_refused_without_waiting),
		RIG_TEST(a_name_never_leads_out_of_the_key_folder),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
