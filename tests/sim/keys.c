#include "tests/sim/keys.h"

#include <fcntl.h>
#include <unistd.h>

#include "common/link/key.h"
#include "common/log.h"
#include "common/xalloc.h"

void keys_write(struct keys *keys, bool host, char digit)
{
	int fd = open(keys->paths[host], O_WRONLY | O_CREAT | O_CLOEXEC, 0600);
	char text[2 * KEY_LEN];

	memset(text, digit, sizeof(text));
	if (fd == -1 || write(fd, text, sizeof(text)) != sizeof(text) || close(fd) == -1)
		log_fatal("can't write %s", keys->paths[host]);
}

struct keys *keys_create(void)
{
	struct keys *keys = xcalloc(1, sizeof(*keys));

	keys->folder = xstrdup("/tmp/bcc-keys.XXXXXX");
	if (mkdtemp(keys->folder) == NULL)
		log_fatal("can't make a scratch folder");
	keys->paths[0] = xasprintf("%s/dcc's copy", keys->folder);
	keys->paths[1] = xasprintf("%s/" KEYS_NAME ".key", keys->folder);
	keys->configs[0] = (struct link_config){.kind = LINK_DEVICE, .key_file = keys->paths[0]};
	keys->configs[1] = (struct link_config){.kind = LINK_DEVICE, .key_dir = keys->folder};
	for (int side = 0; side < 2; side++) {
		keys_write(keys, side, '5');
		keys->ciphers[side] = serial_cipher_create(&keys->configs[side], KEYS_NAME);
	}
	return keys;
}

void keys_destroy(struct keys *keys)
{
	for (int side = 0; side < 2; side++) {
		serial_cipher_destroy(keys->ciphers[side]);
		unlink(keys->paths[side]);
		free(keys->paths[side]);
	}
	rmdir(keys->folder);
	free(keys->folder);
	free(keys);
}
