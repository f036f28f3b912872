/* Serial devices and links over them, with PTYs for the devices. */
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "common/tty/termbits.h"
#include "common/tty/tty.h"
#include "tests/unit/rig.h"

/* A PTY behind a symlink. What is written to it goes to the other one. */
static struct device {
	char *path;
	int master, slave; /* holding the slave keeps the master from hanging up */
	struct event *reader;
} devices[] = {{.path = "near"}, {.path = "far"}};

static const struct tty_format plain = {.baud = 9600, .bits = 8, .stop_bits = 1};

static void on_output(int fd, short what, void *arg)
{
	struct device *to = arg == devices ? devices + 1 : devices;
	char buf[4096];
	ssize_t len = read(fd, buf, sizeof(buf));

	if (len > 0 && to->reader != NULL && write(to->master, buf, len) == -1)
		assert_int_equal(errno, EAGAIN);
}

static void plug(struct device *device)
{
	struct termios2 tio;

	device->master = posix_openpt(O_RDWR | O_NOCTTY | O_NONBLOCK);
	assert_int_equal(unlockpt(device->master), 0);
	assert_int_equal(symlink(ptsname(device->master), device->path), 0);
	device->slave = open(device->path, O_RDWR | O_NOCTTY);
	ioctl(device->slave, TCGETS2, &tio);
	tio.c_lflag &= ~ECHO;
	ioctl(device->slave, TCSETS2, &tio);
	device->reader = loop_watch(device->master, EV_READ, on_output, device);
	loop_enable(device->reader, true);
}

static void unplug(struct device *device)
{
	if (device->reader == NULL)
		return;
	loop_free(&device->reader);
	unlink(device->path);
	close(device->slave);
	close(device->master);
}

static int teardown(void **state)
{
	unplug(&devices[0]);
	unplug(&devices[1]);
	return rig_teardown(state);
}

#define SERIAL_TEST(name) cmocka_unit_test_setup_teardown(name, rig_setup, teardown)

static struct link_config config_of(char *path, enum efcl_profile profile)
{
	return (struct link_config){LINK_DEVICE, .device = path, .baud = 921600,
				    .profile = profile};
}

static void start(enum efcl_profile at_dcc, enum efcl_profile at_host)
{
	struct link_config near = config_of("near", at_dcc), far = config_of("far", at_host);

	plug(&devices[0]);
	plug(&devices[1]);
	end_start(&dcc, &near, false, "lab");
	end_start(&host.lab, &far, true, NULL);
}

static void a_device_is_opened_raw_and_with_nothing_stale(void **state)
{
	uint8_t all[256], got[256];
	int fd, len;

	plug(devices);
	assert_int_equal(write(devices->master, "stale\n", 6), 6);
	fd = tty_open("near", &plain);
	assert_int_equal(read(fd, got, sizeof(got)), -1);
	assert_true(fcntl(fd, F_GETFD) & FD_CLOEXEC);
	for (int i = 0; i < 256; i++)
		all[i] = i;
	assert_int_equal(write(devices->master, all, sizeof(all)), sizeof(all));
	RUN_UNTIL(ioctl(fd, FIONREAD, &len) == 0 && len == sizeof(all));
	assert_int_equal(read(fd, got, sizeof(got)), sizeof(got));
	assert_memory_equal(got, all, sizeof(all));
	tty_close(fd);
}

static void any_speed_is_set_and_a_pty_takes_any_format(void **state)
{
	struct tty_format odd = {31250, 7, TTY_PARITY_EVEN, 2, .flow = TTY_FLOW_XONXOFF};
	struct termios2 tio;
	int fd;

	plug(devices);
	fd = tty_open("near", &odd);
	assert_int_equal(ioctl(fd, TCGETS2, &tio), 0);
	assert_int_equal(tio.c_ospeed, 31250);
	assert_true((tio.c_cflag & CLOCAL) && (tio.c_cflag & CSTOPB) && (tio.c_iflag & IXON));
	assert_int_equal(tty_set_format(fd, &plain), 0);
	ioctl(fd, TCGETS2, &tio);
	assert_int_equal(tio.c_cflag & (CBAUD | CSTOPB), B9600);
	assert_false(tio.c_iflag & IXON);
	odd.bits = 9;
	assert_int_equal(tty_set_format(fd, &odd), -1);
	tty_close(fd);
}

static void a_device_has_one_holder_and_a_killed_one_leaves_no_lock(void **state)
{
	int fd, exclusive = 1;

	plug(devices);
	fd = tty_open("near", &plain);
	assert_int_equal(tty_open("near", &plain), -1);
	assert_int_equal(errno, EBUSY);
	close(fd);
	ioctl(devices->slave, TIOCGEXCL, &exclusive);
	assert_false(exclusive);
	fd = tty_open("near", &plain);
	assert_true(fd >= 0);
	tty_close(fd);
}

static void an_adaptive_link_runs_over_a_serial_line(void **state)
{
	start(EFCL_ADAPTIVE, EFCL_ADAPTIVE);
	exchange(&dcc, &host.lab, 10000);
	assert_int_equal(logged("link far: up"), 1);
	assert_string_equal(link_where(dcc.link), "near");
}

static void a_classic_one_is_paced_at_ten_bits_a_character(void **state)
{
	start(EFCL_CLASSIC, EFCL_CLASSIC);
	exchange(&dcc, &host.lab, 2000);
	assert_int_equal(link_rate(dcc.link), 92160);
}

static void a_profile_mismatch_is_logged_once_at_each_end(void **state)
{
	rig_hurry(10);
	start(EFCL_CLASSIC, EFCL_ADAPTIVE);
	RUN_UNTIL(logged("link lab: ") > 0 && logged("link far: ") > 0);
	rig_idle(3 * SEC);
	assert_int_equal(logged("profile"), 2);
}

static void an_unplugged_device_is_logged_once_waited_for_and_resumed(void **state)
{
	start(EFCL_ADAPTIVE, EFCL_ADAPTIVE);
	exchange(&dcc, &host.lab, 100);
	unplug(devices);
	RUN_UNTIL(logged("can't open near") == 1);
	assert_true(dcc.retry <= SEC);
	rig_hurry(4);
	end_send(&dcc, 1000);
	assert_true(rig_idle(1500 * MSEC) < 200);
	assert_int_equal(logged("link lab: down"), 1);
	assert_int_equal(logged("can't open near"), 1);
	plug(devices);
	exchange(&dcc, &host.lab, 100);
	assert_int_equal(dcc.starts, 1);
}

static void a_device_that_takes_nothing_is_found_dead_and_resumes(void **state)
{
	rig_hurry(10);
	start(EFCL_ADAPTIVE, EFCL_ADAPTIVE);
	exchange(&dcc, &host.lab, 100);
	ioctl(devices[0].slave, TCXONC, TCOOFF);
	ioctl(devices[1].slave, TCXONC, TCOOFF);
	end_send(&dcc, 50000);
	RUN_UNTIL(!dcc.up && !host.lab.up);
	ioctl(devices[0].slave, TCXONC, TCOON);
	ioctl(devices[1].slave, TCXONC, TCOON);
	exchange(&dcc, &host.lab, 100);
	assert_int_equal(dcc.starts, 1);
}

static void a_reload_reopens_only_a_device_that_has_changed(void **state)
{
	struct link_config config = config_of("near", EFCL_ADAPTIVE);

	rig_hurry(4);
	start(EFCL_ADAPTIVE, EFCL_ADAPTIVE);
	exchange(&dcc, &host.lab, 100);
	assert_true(link_reconfigure(dcc.link, &config));
	assert_true(dcc.up);
	config.device = "lab.key";
	assert_true(link_reconfigure(dcc.link, &config));
	RUN_UNTIL(logged("lab.key: it is not a serial device") == 1);
	config.device = "near";
	assert_true(link_reconfigure(dcc.link, &config));
	exchange(&dcc, &host.lab, 100);
	assert_int_equal(dcc.starts, 1);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		SERIAL_TEST(a_device_is_opened_raw_and_with_nothing_stale),
		SERIAL_TEST(any_speed_is_set_and_a_pty_takes_any_format),
		SERIAL_TEST(a_device_has_one_holder_and_a_killed_one_leaves_no_lock),
		SERIAL_TEST(an_adaptive_link_runs_over_a_serial_line),
		SERIAL_TEST(a_classic_one_is_paced_at_ten_bits_a_character),
		SERIAL_TEST(a_profile_mismatch_is_logged_once_at_each_end),
		SERIAL_TEST(an_unplugged_device_is_logged_once_waited_for_and_resumed),
		SERIAL_TEST(a_device_that_takes_nothing_is_found_dead_and_resumes),
		SERIAL_TEST(a_reload_reopens_only_a_device_that_has_changed),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
