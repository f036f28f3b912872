#include "chiod/pty/ptyline.h"

#include "common/log.h"

bool ptyline_open(struct ptyline *p)
{
	p->relay = relay_create(p->line, &p->input);
	return p->relay != NULL;
}

void ptyline_close(struct ptyline *p, bool gently)
{
	if (p->relay != NULL)
		relay_destroy(p->relay, gently);
	p->relay = NULL;
	queue_clear(&p->input);
	ptyline_offer(p);
}

void ptyline_offer(struct ptyline *p)
{
	line_offer(p->line, RELAY_INPUT_MAX,
		   p->relay != NULL ? relay_input_weight(p->relay) : p->input.len);
}

void ptyline_connected(struct program *program)
{
}

void ptyline_keys(struct program *program, const uint8_t *keys, size_t len)
{
	struct ptyline *p = (struct ptyline *)program;
	struct queue shown = {0};

	if (p->relay != NULL) {
		relay_keys(p->relay, keys, len);
		return;
	}
	grants_receive(&p->line->grants, keys, len, &shown);
	grants_confirm(&p->line->grants, 0);
	queue_clear(&shown);
	queue_put(&p->input, keys, len);
	ptyline_offer(p);
}

void ptyline_mark(struct program *program, enum control code)
{
	struct ptyline *p = (struct ptyline *)program;

	if (code == CTL_SUB || code == CTL_SUBI)
		log_warn("line %s: the port has lost input", p->line->name);
	else if (code == CTL_CBREAK && p->relay != NULL)
		relay_break(p->relay);
	ptyline_offer(p);
}

void ptyline_signal(struct program *program, enum signal_kind kind, uint8_t key)
{
	struct ptyline *p = (struct ptyline *)program;

	if (p->relay != NULL && kind == SIGNAL_SIZE)
		relay_resize(p->relay);
	else if (p->relay != NULL && kind == SIGNAL_ATTENTION)
		relay_attention(p->relay, key);
}

void ptyline_progress(struct program *program)
{
	struct ptyline *p = (struct ptyline *)program;

	if (p->relay != NULL)
		relay_progress(p->relay);
}
