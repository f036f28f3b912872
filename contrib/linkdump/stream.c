#include "contrib/linkdump/stream.h"

#include "common/mux/demux.h"
#include "contrib/linkdump/names.h"

static struct stream {
	enum sender from;
	struct demux *demux;
} streams[SENDERS];

static enum sender sender_of(void *arg)
{
	return ((struct stream *)arg)->from;
}

static void on_data(void *arg, unsigned channel, const uint8_t *data, size_t len)
{
	show_data(sender_of(arg), names_get(channel), data, len);
	if (channel == CONTROL_CHANNEL && sender_of(arg) == FROM_DCC)
		names_feed(data, len);
}

static void on_mark(void *arg, unsigned channel, enum control code, uint32_t value)
{
	const struct control_info *info = control_info(code);

	if (info->args > 0)
		show_control(sender_of(arg), names_get(channel), "%s %u", info->name, value);
	else
		show_control(sender_of(arg), names_get(channel), "%s", info->name);
}

static void on_signal(void *arg, unsigned channel, uint32_t kind, const uint32_t args[SIGNAL_ARGS])
{
	const char *port = names_get(channel), *name = control_signal_name(kind);
	enum sender from = sender_of(arg);

	if (kind == SIGNAL_RER)
		show_control(from, port, "RER cseq=%u number=%u room=%u", args[0], args[1],
			     args[2]);
	else if (kind == SIGNAL_CREDIT)
		show_control(from, port, "CRD %u", args[0]);
	else if (name != NULL)
		show_control(from, port, "SIG %s %u", name, args[0]);
	else
		show_control(from, port, "SIG %u %u", kind, args[0]);
}

static void on_shape(void *arg, enum control code, const uint32_t *args)
{
	const char *name = control_info(code)->name;
	enum sender from = sender_of(arg);

	if (code == CTL_CHS || code == CTL_ADC)
		show_filler(from, name);
	else if (code == CTL_RST)
		show_control(from, NULL, "RST %u", args[0]);
	else if (code == CTL_RATE)
		show_control(from, names_get(args[0]), "RATE %u", args[1]);
	else
		show_control(from, names_get(args[0]), "%s", name);
}

static void on_fault(void *arg, const char *why)
{
	show_warning(sender_of(arg), "out of step: %s", why);
}

void stream_begin(enum sender from, bool classic)
{
	static const struct demux_user user = {on_data, on_mark, on_signal, on_shape, on_fault};
	struct stream *s = &streams[from];

	stream_end(from);
	if (from == FROM_DCC)
		names_forget();
	s->from = from;
	s->demux = demux_create(from == FROM_HOST ? OUTPUT : INPUT, classic, &user, s);
}

void stream_feed(enum sender from, const uint8_t *data, size_t len)
{
	if (streams[from].demux != NULL)
		demux_feed(streams[from].demux, data, len);
}

void stream_end(enum sender from)
{
	if (streams[from].demux != NULL)
		demux_destroy(streams[from].demux);
	streams[from].demux = NULL;
}
