#include "dccd/terminal/parmrk.h"

/* A BREAK is a flagged zero, but a zero among other flagged characters is only data. */
static void end_run(struct parmrk *m, const struct parmrk_user *user, void *arg)
{
	size_t zeros = 0;

	if (m->run_len == 0)
		return;
	while (zeros < m->run_len && m->run[zeros] == 0)
		zeros++;
	user->error(arg, zeros == m->run_len);
	if (m->run_len > 1 && zeros < m->run_len)
		user->text(arg, m->run, m->run_len);
	m->run_len = 0;
}

void parmrk_feed(struct parmrk *m, uint8_t *data, size_t len, const struct parmrk_user *user,
		 void *arg)
{
	size_t kept = 0;

	for (size_t i = 0; i < len; i++) {
		uint8_t c = data[i];

		if (m->seen == 2) {
			if (kept > 0)
				user->text(arg, data, kept);
			kept = m->seen = 0;
			m->run[m->run_len++] = c;
			if (!m->by_packet || m->run_len == PARMRK_RUN_MAX)
				end_run(m, user, arg);
		} else if (c == (m->seen == 0 ? 0377 : 0)) {
			m->seen++;
		} else {
			end_run(m, user, arg);
			data[kept++] = c;
			m->seen = 0;
		}
	}
	if (kept > 0)
		user->text(arg, data, kept);
	if (m->seen == 0)
		end_run(m, user, arg);
}
