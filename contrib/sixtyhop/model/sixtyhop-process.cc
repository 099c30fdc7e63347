#include "sixtyhop-process.h"

#include <algorithm>
#include <cerrno>
#include <cstdlib>
#include <cstring>
#include <fcntl.h>
#include <iostream>
#include <spawn.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

extern char** environ;

namespace ns3
{

namespace
{

constexpr int64_t VERSION = 1;
constexpr char MAGIC[] = "sixtyhop";
constexpr size_t MAGIC_BYTES = 8;
constexpr size_t BUFFER_BYTES = 1 << 16;
constexpr int EXIT_BAD_INPUT = 2;

void
Append(std::string& octets, const int64_t* words, size_t count)
{
    octets.append(reinterpret_cast<const char*>(words), count * sizeof(int64_t));
}

} // namespace

void
SixtyhopFail(const std::string& message)
{
    std::cout.flush();
    std::cerr << "error: " << message << std::endl;
    std::exit(EXIT_BAD_INPUT);
}

void
SixtyhopMessage::AddText(const std::string& text)
{
    octets.append(text.c_str()).push_back('\0');
}

std::vector<std::string>
SixtyhopMessage::GetTexts() const
{
    std::vector<std::string> texts;
    for (size_t start = 0; start < octets.size(); start += texts.back().size() + 1)
    {
        texts.emplace_back(octets.c_str() + start);
    }
    return texts;
}

SixtyhopProcess::SixtyhopProcess(const std::string& program)
    : m_buffer(BUFFER_BYTES)
{
    int ends[2];
    if (socketpair(AF_UNIX, SOCK_STREAM, 0, ends) != 0)
    {
        SixtyhopFail(std::string("no socket to sixtyhop can be made: ") + std::strerror(errno) + ".");
    }
    m_socket = ends[0];
    fcntl(m_socket, F_SETFD, FD_CLOEXEC);
    std::string words[] = {program, "serve-ns3", "--fd=" + std::to_string(ends[1])};
    char* arguments[] = {words[0].data(), words[1].data(), words[2].data(), nullptr};
    std::cout.flush();
    int error = posix_spawnp(&m_child, program.c_str(), nullptr, nullptr, arguments, environ);
    close(ends[1]);
    if (error != 0)
    {
        SixtyhopFail("'" + program + "' cannot be started: " + std::strerror(error) +
                     ". Install sixtyhop, and put it on the PATH or name it in SIXTYHOP_PROGRAM.");
    }

    std::string greeting(MAGIC);
    Append(greeting, &VERSION, 1);
    Write(greeting);
    std::string answer(greeting.size(), '\0');
    Read(answer.data(), answer.size());
    if (answer != greeting)
    {
        int64_t version;
        std::memcpy(&version, answer.data() + MAGIC_BYTES, sizeof version);
        End();
        SixtyhopFail("'" + program + "' speaks version " + std::to_string(version) +
                     " of the protocol, and this module speaks version " + std::to_string(VERSION) +
                     ". Take both from the same release.");
    }
}

SixtyhopProcess::~SixtyhopProcess()
{
    End();
}

void
SixtyhopProcess::Send(const SixtyhopMessage& message)
{
    const int64_t header[] = {message.kind,
                              static_cast<int64_t>(message.words.size()),
                              static_cast<int64_t>(message.octets.size())};
    std::string octets;
    Append(octets, header, 3);
    Append(octets, message.words.data(), message.words.size());
    Write(octets.append(message.octets));
}

SixtyhopMessage
SixtyhopProcess::Receive(SixtyhopMessage::Kind expected)
{
    int64_t header[3];
    Read(header, sizeof header);
    if (header[0] != expected || header[1] < 0 || header[2] < 0)
    {
        SixtyhopFail("sixtyhop sent a message that is damaged or out of turn. Take it and this module "
                     "from the same release.");
    }
    SixtyhopMessage message{expected, std::vector<int64_t>(header[1]), std::string(header[2], '\0')};
    Read(message.words.data(), message.words.size() * sizeof(int64_t));
    Read(message.octets.data(), message.octets.size());
    return message;
}

void
SixtyhopProcess::Write(const std::string& octets)
{
    for (size_t done = 0; done < octets.size();)
    {
        ssize_t sent = send(m_socket, octets.data() + done, octets.size() - done, MSG_NOSIGNAL);
        if (sent < 0 && errno != EINTR)
        {
            FailAsEnded();
        }
        done += std::max<ssize_t>(sent, 0);
    }
}

void
SixtyhopProcess::Read(void* into, size_t count)
{
    for (size_t done = 0; done < count;)
    {
        if (m_taken == m_filled)
        {
            ssize_t received = recv(m_socket, m_buffer.data(), m_buffer.size(), 0);
            if (received == 0 || (received < 0 && errno != EINTR))
            {
                FailAsEnded();
            }
            m_taken = 0;
            m_filled = std::max<ssize_t>(received, 0);
        }
        size_t part = std::min(count - done, m_filled - m_taken);
        std::memcpy(static_cast<char*>(into) + done, m_buffer.data() + m_taken, part);
        m_taken += part;
        done += part;
    }
}

int
SixtyhopProcess::End()
{
    int status = 0;
    if (m_socket >= 0)
    {
        close(m_socket);
        m_socket = -1;
        while (waitpid(m_child, &status, 0) < 0 && errno == EINTR)
        {
        }
    }
    return status;
}

void
SixtyhopProcess::FailAsEnded()
{
    int status = End();
    std::string how = WIFSIGNALED(status)
                          ? "was killed by signal " + std::to_string(WTERMSIG(status)) + " (" +
                                strsignal(WTERMSIG(status)) + ")"
                          : "has ended with exit code " + std::to_string(WEXITSTATUS(status)) +
                                ", for the reason above";
    SixtyhopFail("sixtyhop " + how + ", so the ns-3 program ends too.");
}

} // namespace ns3
