#include "chiod/libchio/chio.h"

static const struct {
	int error;
	const char *text;
} errors[] = {
	{0, "success"},
	{CHIO_ECLOSED, "chiod closed the connection"},
	{CHIO_EPROTO, "the data from the socket isn't chiod's protocol"},
	{CHIO_ESYSTEM, "a system call failed"},
	{CHIO_EINVAL, "invalid argument"},
	{CHIO_EAGAIN, "not ready yet"},
	{CHIO_ETIMEDOUT, "timed out"},
	{CHIO_EHANGUP, "the terminal hung up"},
	{CHIO_EQUIT, "the quit character was typed"},
	{CHIO_ETAG, "a TAG came back"},
	{CHIO_ELOST, "characters were lost"},
	{CHIO_ETOOLONG, "the line that was typed is too long"},
	{CHIO_EREFUSED, "chiod refused the request"},
	{CHIO_ESYNTAX, "chiod doesn't understand the request"},
	{CHIO_ESTATE, "the request isn't allowed in the connection's current state"},
	{CHIO_ENOLINE, "no such line"},
	{CHIO_EBUSY, "the line has an owner"},
	{CHIO_EDENIED, "permission denied"},
	{CHIO_ELIMIT, "one of chiod's limits was exceeded"},
	{CHIO_EUNSUPPORTED, "the terminal or port can't do that"},
};

const char *chio_strerror(int error)
{
	for (size_t i = 0; i < sizeof(errors) / sizeof(errors[0]); i++)
		if (errors[i].error == error)
			return errors[i].text;
	return "unknown error";
}
