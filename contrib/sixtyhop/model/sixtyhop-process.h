// sixtyhop as a child process, and the messages to and from it. sixtyhop/ns3/protocol.py is the twin.

#ifndef SIXTYHOP_PROCESS_H
#define SIXTYHOP_PROCESS_H

#include <cstdint>
#include <string>
#include <sys/types.h>
#include <vector>

namespace ns3
{

/** Print an error and end the program with exit code 2, as sixtyhop does for bad input. */
[[noreturn]] void SixtyhopFail(const std::string& message);

/** One message: 64-bit words, and then octets. */
struct SixtyhopMessage
{
    enum Kind : int64_t
    {
        SETUP = 1,
        READY,
        MOVE,
        STEP,
        NEWS,
        FINISH,
        RESULT,
    };

    /** What an entry of a NEWS message tells. */
    enum News : int64_t
    {
        DELIVERED = 0,
        DROPPED,
        BACKLOGGED,
        PATH,
    };

    /** Append a text, which ends in NUL. */
    void AddText(const std::string& text);
    /** The octets as texts. */
    std::vector<std::string> GetTexts() const;

    Kind kind;
    std::vector<int64_t> words{};
    std::string octets{};
};

/** Runs `PROGRAM serve-ns3`. If that ends too soon, so does this program, with a message. */
class SixtyhopProcess
{
  public:
    explicit SixtyhopProcess(const std::string& program);
    /** Closes the socket, and waits for the child. */
    ~SixtyhopProcess();
    SixtyhopProcess(const SixtyhopProcess&) = delete;
    SixtyhopProcess& operator=(const SixtyhopProcess&) = delete;

    void Send(const SixtyhopMessage& message);
    SixtyhopMessage Receive(SixtyhopMessage::Kind expected);

  private:
    void Write(const std::string& octets);
    void Read(void* into, size_t count);
    /** Close the socket and wait for the child. Returns its status. */
    int End();
    [[noreturn]] void FailAsEnded();

    int m_socket{-1};
    pid_t m_child{-1};
    std::vector<char> m_buffer; //!< What has been received; m_taken of its m_filled octets are used
    size_t m_taken{0};
    size_t m_filled{0};
};

} // namespace ns3

#endif
